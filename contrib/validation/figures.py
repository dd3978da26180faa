"""The figures of docs/validation.md."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure


def draw(levels: pd.DataFrame, paper: pd.DataFrame, holdout: pd.DataFrame, folder: Path) -> None:
    """Write level.png, paper.png and peers.png."""
    folder.mkdir(exist_ok=True)
    for name, figure in (
        ("level", _level(levels)),
        ("paper", _paper(paper)),
        ("peers", _peers(holdout.dropna(subset="peer"))),
    ):
        figure.savefig(folder / f"{name}.png", dpi=90)


def _level(levels: pd.DataFrame) -> Figure:
    figure = Figure((8, 6.5), layout="constrained")
    ax = figure.subplots()
    headline = levels[levels["rule"] == "adaptive"]
    names = headline.drop_duplicates("name")
    ax.barh(names["position"], names["high"] - names["low"], 1, names["low"], color="0.92")
    for shift, (n, part) in zip((-0.2, 0, 0.2), headline.groupby("n"), strict=True):
        ax.plot(part["at_5"], part["position"] + shift, "o", markersize=4, label=f"n = {n}")
    ax.axvline(5, color="0.3", linewidth=0.8)
    ax.set_yticks(names["position"], names["name"])
    ax.set(xlim=(0, 10), xlabel="Headline p-values at or below 5%, in percent")
    ax.invert_yaxis()
    ax.legend(loc="upper right")
    return figure


def _paper(paper: pd.DataFrame) -> Figure:
    figure = Figure((5.5, 5.2), layout="constrained")
    ax = figure.subplots()
    tests = ["m", "s", "m_order2plus", "s_order2plus"]
    ax.fill_between([0, 100], [-10, 90], [10, 110], color="0.92")
    for flag, label, marker in ((0, "other rows", "x"), (1, "reproducible rows", ".")):
        part = paper[paper["reproducible"] == flag]
        ours = part[[f"{test}_ours" for test in tests]]
        ax.plot(np.ravel(part[tests]), np.ravel(ours), marker, markersize=3, label=label)
    ax.set(xlim=(0, 100), ylim=(0, 100), xlabel="The paper's power", ylabel="Published variant")
    ax.legend(loc="lower right")
    return figure


def _peers(table: pd.DataFrame) -> Figure:
    figure = Figure((11, 6.5), layout="constrained")
    peers = {"normality": "Henze–Zirkler", "independence": "dcor"}
    for ax, (hypothesis, peer) in zip(figure.subplots(1, 2), peers.items(), strict=True):
        part = table[table["hypothesis"] == hypothesis]
        y = np.arange(len(part))
        ax.hlines(y, part["ours"], part["peer"], color="0.8")
        ax.plot(part["ours"], y, "o", label="edfcore")
        ax.plot(part["peer"], y, "s", markersize=5, label=peer)
        ax.set_yticks(y, [f"{row.name}, p = {row.p}" for row in part.itertuples()])
        ax.set(xlim=(0, 102), xlabel="Power at 5%, in percent")
        ax.invert_yaxis()
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, title=hypothesis)
    return figure
