"""The published variants against every row of the paper's power tables."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import edfcore
from validation import published
from validation.study import Row, Study, markdown

CELLS = published.cells(published.rows(), 500)
TESTS = ["m", "s", "m_order2plus", "s_order2plus"]
PRINTED = [f"paper_{test}" for test in TESTS]


def measure(hypothesis: str, n: int, p: int, alternative: str, parameter: str, samples: int) -> Row:
    """The power of m and s, from order 2 up and over all orders, beside the paper's."""
    row = published.row_of(hypothesis, n, p, alternative, parameter)
    variant = "municands" if hypothesis == "normality" else "published"
    test = edfcore.get_hypothesis(hypothesis, variant=variant)
    coordinates = p - 1 if hypothesis == "sphere" else p
    families = {"_order2plus": range(2, coordinates + 1)}
    # The paper's full independence tests count the constant order 1, which ours never do.
    if hypothesis != "independence":
        families[""] = None
    found: Row = {"reproducible": int(row["reproducible"])}
    for suffix, orders in families.items():
        power = published.power(test, row, samples, orders)
        for rule in ("m", "s"):
            found[rule + suffix] = power[rule]
            found[f"paper_{rule}{suffix}"] = float(row[rule + suffix])
    return found


def summarize(table: pd.DataFrame) -> str:
    matched = table[table["reproducible"] == 1]
    gaps = (matched[TESTS] - matched[PRINTED].to_numpy()).abs().round(2)
    matched = matched.assign(gap=gaps.mean(axis=1), close=gaps.max(axis=1) <= 10)
    rows = [
        [name, len(part), f"{part['gap'].mean():.1f}", part["close"].sum()]
        for name, part in matched.groupby("hypothesis", sort=False)
    ]
    return (
        f"On the {len(matched)} rows marked reproducible, the mean absolute gap is "
        f"**{matched['gap'].mean():.1f} points**, and **{matched['close'].mean():.1%}** of\n"
        "the rows are within 10 points in every test.\n\n"
    ) + markdown(["Hypothesis", "Rows", "Mean gap", "Rows within 10"], rows)


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure((5.5, 5.2), layout="constrained")
    ax = figure.subplots()
    ax.fill_between([0, 100], [-10, 90], [10, 110], color="0.92")
    for flag, label, marker in ((0, "other rows", "x"), (1, "reproducible rows", ".")):
        part = table[table["reproducible"] == flag]
        ax.plot(np.ravel(part[PRINTED]), np.ravel(part[TESTS]), marker, markersize=3, label=label)
    ax.set(xlim=(0, 100), ylim=(0, 100), xlabel="The paper's power", ylabel="Published variant")
    ax.legend(loc="lower right")
    return figure


STUDY = Study("paper", CELLS, measure, summarize, draw, needs=["m_order2plus", "s_order2plus"])
