"""The studies' results as docs/validation.md and its figures."""

from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from validation import figures, holdout, level, published

RATES = ["m", "s", "adaptive", "family-wise"]
TESTS = ["m", "s", "m_order2plus", "s_order2plus"]
Results = dict[tuple[Any, ...], Any]


def write(results: Results, docs: Path) -> None:
    """Fill in the page's template."""
    small, large = _levels(results, "level"), _levels(results, "large")
    paper, panel, others = _paper(results), _panel(results), _holdout(results)
    figures.draw(small, paper, others, docs / "figures")
    matched = paper[paper["reproducible"] == 1]
    page = Template(Path(__file__).with_name("page.md").read_text(encoding="utf-8")).substitute(
        level_verdict=_level_verdict(small),
        level_table=_level_table(small),
        level_cells=_level_cells(small),
        large_verdict=_level_verdict(large),
        large_table=_large_table(large),
        gap=f"{matched['gap'].mean():.1f}",
        within=f"{100 * (matched['worst'] <= 10).mean():.1f}",
        matched=len(matched),
        unmatched=len(paper) - len(matched),
        paper_table=_paper_table(matched),
        paper_rows=_paper_rows(paper[paper["reproducible"] == 0]),
        panel_table=_panel_table(panel),
        holdout_verdict=_holdout_verdict(others),
        holdout_table=_holdout_table(others),
    )
    (docs / "validation.md").write_text(page, encoding="utf-8")


def _markdown(header: list[str], rows: list[list[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _of(results: Results, study: str) -> list[tuple[tuple[Any, ...], Any]]:
    return [(cell[1:], found) for cell, found in results.items() if cell[0] == study]


def _levels(results: Results, study: str) -> pd.DataFrame:
    """One row for each cell and rule, with the range that its rate at 5% should lie in."""
    rows = []
    for (name, n, p, samples), found in _of(results, study):
        low, high = 100 * binom.ppf([0.0005, 0.9995], samples, 0.05) / samples
        if not level.SCENARIOS[name].exact and study == "level":
            low, high = 3, 8
        for rule, at_5, at_1 in zip(RATES, found["at_5"], found["at_1"], strict=True):
            rows.append((name, n, p, samples, rule, at_5, at_1, found["warned"], low, high))
    columns = ["name", "n", "p", "samples", "rule", "at_5", "at_1", "warned", "low", "high"]
    table = pd.DataFrame(rows, columns=columns)
    table["off"] = (table["at_5"] < table["low"] - 1e-9) | (table["at_5"] > table["high"] + 1e-9)
    position = {name: i for i, name in enumerate(level.SCENARIOS)}
    table["position"] = table["name"].map(position)
    return table.sort_values(["position", "n", "p"], kind="stable")


def _level_verdict(table: pd.DataFrame) -> str:
    rules = table[table["rule"] != "family-wise"]
    lines = [
        f"{(~rules['off']).sum()} of the {len(rules)} rates of the three rules lie in their range. "
        f"The highest is {rules['at_5'].max():.1f}%."
    ]
    off = rules[rules["off"]].groupby(["name", "n", "p"], sort=False)
    if len(off):
        lines += ["These do not:", ""]
    for (name, n, p), cell in off:
        rates = ", ".join(f"{row.rule} {row.at_5:.1f}" for row in cell.itertuples())
        lines.append(f"- {name}, n = {n:,}, p = {p}: {rates}")
    return "\n".join(lines)


def _span(rates: pd.Series) -> str:
    return f"{rates.mean():.1f} ({rates.min():.1f}–{rates.max():.1f})"


def _level_table(table: pd.DataFrame) -> str:
    rows = []
    for name, part in table.groupby("name", sort=False):
        by_rule = {rule: part[part["rule"] == rule] for rule in RATES}
        rows.append([
            name, *(_span(by_rule[rule]["at_5"]) for rule in RATES),
            _span(by_rule["adaptive"]["at_1"]), f"{part['warned'].mean():.0f}",
        ])  # fmt: skip
    return _markdown(["Hypothesis, data", *RATES, "adaptive at 1%", "Warned"], rows)


def _rates(cell: pd.DataFrame, column: str) -> str:
    return " / ".join(f"{rate:.1f}" for rate in cell[column])


def _level_cells(table: pd.DataFrame) -> str:
    rules = table[table["rule"] != "family-wise"]
    rows = [
        [*key, _rates(cell, "at_5"), _rates(cell, "at_1")]
        for key, cell in rules.groupby(["name", "n", "p"], sort=False)
    ]
    return _markdown(["Hypothesis, data", "n", "p", "5%: m / s / adaptive", "1%"], rows)


def _large_table(table: pd.DataFrame) -> str:
    rules = table[table["rule"] != "family-wise"]
    rows = [
        [name, f"{n:,}", p, f"{samples:,}", _rates(cell, "at_5")]
        for (name, n, p, samples), cell in rules.groupby(["name", "n", "p", "samples"], sort=False)
    ]
    return _markdown(["Hypothesis, data", "n", "p", "Samples", "m / s / adaptive"], rows)


def _by_row(results: Results, study: str) -> dict[int, Any]:
    return {int(row): value for _, found in _of(results, study) for row, value in found.items()}


def _paper(results: Results) -> pd.DataFrame:
    ours = pd.DataFrame.from_dict(_by_row(results, "paper"), orient="index", columns=TESTS)
    table = published.rows().join(ours, rsuffix="_ours")
    # The paper's full independence tests count the constant order 1, which ours never do.
    table.loc[table["hypothesis"] == "independence", ["m", "s", "m_ours", "s_ours"]] = np.nan
    gaps = (table[TESTS] - table[[f"{test}_ours" for test in TESTS]].to_numpy()).abs()
    return table.assign(gap=gaps.mean(axis=1), worst=gaps.max(axis=1))


def _paper_table(matched: pd.DataFrame) -> str:
    rows = [
        [name, len(part), f"{part['gap'].mean():.1f}", (part["worst"] <= 10).sum()]
        for name, part in matched.groupby("hypothesis", sort=False)
    ]
    return _markdown(["Hypothesis", "Rows", "Mean gap", "Rows within 10"], rows)


def _paper_rows(table: pd.DataFrame) -> str:
    def powers(row: pd.Series, suffix: str) -> str:
        values = [row[test + suffix] for test in TESTS]
        return " / ".join("–" if np.isnan(value) else f"{value:.0f}" for value in values)

    rows = [
        [*row[["hypothesis", "n", "p", "alternative", "parameter"]], powers(row, ""),
         powers(row, "_ours")]
        for _, row in table.iterrows()
    ]  # fmt: skip
    return _markdown(["Hypothesis", "n", "p", "Alternative", "Parameter", "Paper", "Ours"], rows)


def _panel(results: Results) -> pd.DataFrame:
    table = published.rows().assign(ours=pd.Series(_by_row(results, "panel")))
    return table.dropna(subset="ours")


def _panel_table(panel: pd.DataFrame) -> str:
    rows = [
        [name, len(part), *(f"{part[column].mean():.1f}" for column in ("s", "best_rival")),
         f"**{part['ours'].mean():.1f}**", (part["ours"] < part["best_rival"] - 5).sum()]
        for name, part in panel.groupby("hypothesis", sort=False)
    ]  # fmt: skip
    header = ["Hypothesis", "Rows", "Paper's s", "Best rival of each row", "Default"]
    return _markdown([*header, "Rows lost to the rival by over 5"], rows)


def _holdout(results: Results) -> pd.DataFrame:
    rows = [
        {"hypothesis": hypothesis, "name": name, "p": p, "peer": np.nan, **found}
        for (hypothesis, name, p, _), found in _of(results, "holdout")
    ]
    return pd.DataFrame(rows)


def _holdout_verdict(table: pd.DataFrame) -> str:
    lowest = table.loc[table["ours"].idxmin()]
    lines = [
        f"The lowest power of the {len(table)} cells is {lowest['ours']:.1f}% "
        f"({lowest['hypothesis']}, {lowest['name']}, p = {lowest['p']})."
    ]
    for hypothesis, peer in (("normality", "Henze–Zirkler"), ("independence", "dcor")):
        part = table[table["hypothesis"] == hypothesis]
        lead = part["ours"] - part["peer"]
        lines.append(
            f"Against {peer}, we lead by over 5 points in {(lead > 5).sum()} of {len(part)} cells, "
            f"and trail by as much in {(lead < -5).sum()}."
        )
    return "\n".join(lines)


def _holdout_table(table: pd.DataFrame) -> str:
    def entry(row: Any) -> str:
        if np.isnan(row.peer):
            return f"{row.ours:.0f}"
        return f"{row.ours:.0f} : {row.peer:.0f}" + (" **loss**" if row.peer > row.ours + 5 else "")

    rows = [
        [hypothesis, name + " †" * ((hypothesis, name) in holdout.SEEN),
         " and ".join(map(str, part["p"])), *map(entry, part.itertuples())]
        for (hypothesis, name), part in table.groupby(["hypothesis", "name"], sort=False)
    ]  # fmt: skip
    return _markdown(["Hypothesis", "Alternative", "p", "Smaller p", "Larger p"], rows)
