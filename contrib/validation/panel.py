"""The defaults' power on the panel: the paper's alternatives that their views are tuned on."""

import pandas as pd

from validation import published
from validation.study import Row, Study, markdown

CELLS = published.cells(published.rows().query("panel == 1"), 1000)


def measure(hypothesis: str, n: int, p: int, alternative: str, parameter: str, samples: int) -> Row:
    """The headline's power, beside the paper's figures for its s-test and its best rival."""
    row = published.row_of(hypothesis, n, p, alternative, parameter)
    return {
        "power": published.power(hypothesis, row, samples)["adaptive"],
        "paper_s": float(row["s"]),
        "best_rival": float(row["best_rival"]),
    }


def summarize(table: pd.DataFrame) -> str:
    rows = [
        [
            name,
            len(part),
            f"{part['paper_s'].mean():.1f}",
            f"{part['best_rival'].mean():.1f}",
            f"**{part['power'].mean():.1f}**",
            ((part["best_rival"] - part["power"]).round(2) > 5).sum(),
        ]
        for name, part in table.groupby("hypothesis", sort=False)
    ]
    header = ["Hypothesis", "Rows", "Paper's s", "Best rival of each row", "Default"]
    return markdown([*header, "Rows lost to the rival by over 5"], rows)


STUDY = Study("panel", CELLS, measure, summarize, needs=["power"])
