"""Other packages' tests, run on the very samples that edfcore gets."""

import warnings
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from validation.level import Draw, Rng
from validation.published import warp_speed_study
from validation.study import Row, markdown

MARGIN = 5  # points of power that count as a lead or a loss
_SHUFFLES = 3  # of each sample, pooled into MGC's null

Peer = Callable[[list[np.ndarray], Rng], np.ndarray]  # from the samples to their p-values


def _henze_zirkler(samples: list[np.ndarray], rng: Rng) -> np.ndarray:
    import pingouin

    return np.array([pingouin.multivariate_normality(sample).pval for sample in samples])


def _dcor(samples: list[np.ndarray], rng: Rng) -> np.ndarray:
    """Every pair of columns, with Bonferroni's correction, since dcor tests two at a time."""
    from dcor.independence import distance_covariance_test

    def pvalue(sample: np.ndarray) -> float:
        pairs = list(combinations(sample.T.astype(float), 2))
        resamples = 100 * len(pairs) - 1  # makes 5% exact
        return len(pairs) * min(
            distance_covariance_test(x, y, num_resamples=resamples, random_state=rng).pvalue
            for x, y in pairs
        )

    return np.array([pvalue(sample) for sample in samples])


def _mgc(samples: list[np.ndarray], rng: Rng) -> np.ndarray:
    """hyppo's statistic of two columns, against pooled shuffles, as hyppo's own studies do."""
    from hyppo.independence import MGC

    def statistic(x: np.ndarray, y: np.ndarray) -> float:
        with warnings.catch_warnings(action="ignore"):  # of repeated values
            return MGC().statistic(x[:, None].astype(float), y[:, None].astype(float))

    found = np.array([statistic(*sample.T) for sample in samples])
    null = [statistic(x, rng.permutation(y)) for x, y in map(np.transpose, samples * _SHUFFLES)]
    return (1 + (np.array(null) >= found[:, None]).sum(axis=1)) / (1 + len(null))


PEERS: dict[str, Peer] = {"Henze–Zirkler": _henze_zirkler, "dcor": _dcor, "MGC": _mgc}


def compare(
    hypothesis: str, name: str, draw: Draw, n: int, p: int, samples: int, rivals: Sequence[str]
) -> Row:
    """The headline's power, its standard error, and each rival's power."""
    drawn: dict[bytes, np.ndarray] = {}

    def sampler(n: int, p: int, _: None, rng: Rng) -> np.ndarray:
        sample = draw(n, p, rng)
        return drawn.setdefault(sample.tobytes(), sample)

    study = warp_speed_study(hypothesis, {name: sampler}, samples=samples, n=n, p=p)
    study = study.sel(rule="adaptive")
    found: Row = {
        "power": 100 * study["rejection_rate"].item(),
        "standard_error": 100 * study["standard_error"].item(),
    }
    for rival in rivals:
        pvalues = PEERS[rival](list(drawn.values()), np.random.default_rng(0))
        found[rival] = 100 * float(np.mean(pvalues <= 0.05 + 1e-12))
    return found


def summarize(table: pd.DataFrame) -> str:
    """How edfcore stands against each peer in the table, and every cell that it loses."""
    lines, losses = (
        [f"Standard errors are up to {table['standard_error'].max():.1f} points.", ""],
        [],
    )
    standings = []
    for peer in (name for name in PEERS if name in table):
        part = table.dropna(subset=peer)
        lead = (part["power"] - part[peer]).round(2)
        means = f"{part['power'].mean():.1f}", f"{part[peer].mean():.1f}"
        standings.append([peer, len(part), *means, (lead > MARGIN).sum(), (lead < -MARGIN).sum()])
        losses += [
            [row["alternative"], row["p"], f"{row['power']:.0f}", f"{peer}: {row[peer]:.0f}"]
            for _, row in part[lead < -MARGIN].iterrows()
        ]
    header = ["Peer", "Cells", "edfcore's mean", "The peer's"]
    lines.append(markdown([*header, f"Leads by over {MARGIN}", "Trails by as much"], standings))
    if losses:
        lines += ["", markdown(["Loss", "p", "edfcore", "Peer"], losses)]
    return "\n".join(lines)


def draw(table: pd.DataFrame) -> Figure:
    """Each cell's power beside the peers', with a panel for each hypothesis."""
    present = [name for name in PEERS if name in table]
    parts = table.dropna(subset=present, how="all").groupby("hypothesis", sort=False)
    figure = Figure((5.5 * len(parts), 6.5), layout="constrained")
    axes = figure.subplots(1, len(parts), squeeze=False)[0]
    for ax, (hypothesis, part) in zip(axes, parts, strict=True):
        y, powers = np.arange(len(part)), part[["power", *present]].dropna(axis=1, how="all")
        ax.hlines(y, powers.min(axis=1), powers.max(axis=1), color="0.8")
        for marker, name in zip("os^", powers, strict=False):
            ax.plot(powers[name], y, marker, ms=5, label=name.replace("power", "edfcore"))
        ax.set_yticks(y, [f"{row.alternative}, p = {row.p}" for row in part.itertuples()])
        ax.set(xlim=(0, 102), xlabel="Power at 5%, in percent")
        ax.invert_yaxis()
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, title=hypothesis)
    return figure
