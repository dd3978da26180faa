"""A row for every column of a diagnosis, the sound ones too."""

from collections.abc import Iterator

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import counted, listing
from edfcore.engine.subsets import split_label
from edfcore.results.findings import (
    QUANTILE_RESIDUALS,
    has_groups,
    has_reference,
    has_tolerance,
    undecided,
)
from edfcore.results.plots import sample
from edfcore.results.report import column_words, markup
from edfcore.results.report.headline import fault_word
from edfcore.results.report.lists import by_sample, sample_name
from edfcore.results.report.markup import Cell
from edfcore.results.report.terms import Glossary

_SHOWN = 25
_SIDE_BY_SIDE = 3  # groups, of which each gets a column of the table

Cells = dict[str, list[Cell]]  # by their header, one for each column of the data


@attrs.frozen(eq=False)
class _Column:
    """A column, and the places along ``subset`` of the sets that hold it."""

    name: str
    alone: Ints  # one place, or none where the hypothesis says nothing of single columns
    pairs: Ints
    together: Ints  # the pairs and the larger sets

    @property
    def own(self) -> Ints:
        """The sets that speak for it: itself, or else all that hold it."""
        return self.alone if len(self.alone) else self.together

    def partners(self, labels: np.ndarray) -> list[str]:
        """The other columns of these sets."""
        names = (name for label in labels for name in split_label(str(label)))
        return [name for name in dict.fromkeys(names) if name != self.name]


def of_sample(found: xr.Dataset, glossary: Glossary) -> list[str]:
    """What was found in each column of one sample, with its typical value and its gaps."""
    columns = list(_columns(found))
    at_fault, effect = found["at_fault"].values, np.nan_to_num(found["effect"].values)
    findings: Cells = {}
    if found.attrs["can_name_columns"]:
        findings["finding"] = [_finding(found, column) for column in columns]
        if found["effect"].notnull().any():
            findings["effect"] = [_effect(found, column) for column in columns]
    table = _table(columns, [findings, _contents(found)], at_fault, effect * at_fault)
    terms = ["Nothing found"] if "nothing found" in findings.get("finding", []) else []
    if "effect" in findings:
        terms.append("Effect")
    return [table, glossary.explain(*terms, "Typical value", "Gaps")]


def of_batch(found: xr.Dataset, glossary: Glossary) -> list[str]:
    """How often each column is at fault, where its effect is largest, and its gaps."""
    columns = list(_columns(found))
    at_fault, effect = by_sample(found, found["at_fault"]), by_sample(found, found["effect"])
    unsure = by_sample(found, undecided(found)) if has_tolerance(found) else np.zeros_like(at_fault)
    findings: Cells = {}
    if found.attrs["can_name_columns"]:
        findings[f"{fault_word(found)} in"] = [_how_often(at_fault, unsure, c) for c in columns]
        findings["largest effect"] = [_largest(found, effect, column) for column in columns]
    counts = at_fault.sum(axis=0)
    table = _table(columns, [findings, _gaps_of_batch(found)], counts > 0, counts)
    only = "Only the discoveries count as at fault here, since chance alone names some columns."
    lead = [markup.element("p", only)] if findings and not has_tolerance(found) else []
    terms = ["Effect", "Gaps"] if findings else ["Gaps"]
    return [*lead, table, glossary.explain(*terms)]


def _columns(found: xr.Dataset) -> Iterator[_Column]:
    members, order = (
        found["members"].transpose("coordinate", "subset").values,
        found["order"].values,
    )
    places = {str(name): j for j, name in enumerate(found["coordinate"].values)}
    for name in sample.column_names(found)[: -1 if has_groups(found) else None]:
        sets = np.flatnonzero(members[places[name]] if name in places else [])
        yield _Column(name, sets[order[sets] == 1], sets[order[sets] == 2], sets[order[sets] > 1])


def _table(columns: list[_Column], parts: list[Cells], named: np.ndarray, weight: Floats) -> str:
    """The columns that are `named` alone come first, then those in named sets, by `weight`."""
    ranks = [
        (
            not named[column.alone].any(),
            -weight[column.alone].max(initial=0),
            not named[column.together].any(),
            -weight[column.together].max(initial=0),
        )
        for column in columns
    ]
    order = sorted(range(len(columns)), key=ranks.__getitem__)
    marked = sum(bool(named[c.alone].any() or named[c.together].any()) for c in columns)
    header = ["column", *(title for part in parts for title in part)]
    rows = [
        [columns[j].name, *(cells[j] for part in parts for cells in part.values())] for j in order
    ]
    return markup.long_table(header, rows, _SHOWN, marked=marked)


def _finding(found: xr.Dataset, column: _Column) -> Cell:
    at_fault, word = found["at_fault"].values, fault_word(found)
    if at_fault[column.alone].any():
        return word, str(found["departure"].values[column.alone[0]])
    named = column.together[at_fault[column.together]]
    if len(named):
        named = named[np.argsort(-np.nan_to_num(found["effect"].values[named]), kind="stable")]
        partners = listing(column.partners(found["subset"].values[named]), most=3)
        return word, f"{'only ' if len(column.alone) else ''}together with {partners}"
    examined = found["tolerance" if has_tolerance(found) else "alone_pvalue"].notnull().values
    own = column.own[examined[column.own]]
    if not len(own):
        return "not examined"
    if not has_tolerance(found):
        return "nothing found"
    if not found["within_tolerance"].values[own].all():
        return "too few rows to say"
    unsure = column.together[undecided(found).values[column.together]]
    partners = listing(column.partners(found["subset"].values[unsure]), most=3)
    remarks = [*found["departure"].values[column.alone]]
    remarks.append(partners and f"its link with {partners} needs more rows to judge")
    return "within the tolerance", "; ".join(filter(None, remarks))


def _effect(found: xr.Dataset, column: _Column) -> Cell:
    """Its own, or where single columns have none, that of its strongest pair."""
    effect = found["effect"].values
    own = column.alone if len(column.alone) else column.pairs
    if np.isnan(effect[own]).all():
        return "-"
    i = own[np.nanargmax(effect[own])]
    if len(column.alone):
        return f"{effect[i]:.3f}"
    partner = listing(column.partners(found["subset"].values[[i]]))
    return f"{effect[i]:.2f}", f"with {partner}" if effect[i] else ""


def _how_often(at_fault: np.ndarray, unsure: np.ndarray, column: _Column) -> Cell:
    """For masks shaped (sample, subset)."""
    alone, together = (at_fault[:, sets].any(axis=1) for sets in (column.alone, column.together))
    named = alone | together
    jointly = int((together & ~alone).sum()) if len(column.alone) else 0
    open_in = int((unsure[:, column.own].any(axis=1) & ~named).sum())
    remarks = [
        f"in {jointly:,} only together with others" if jointly else "",
        f"too few rows to say in {open_in:,}" if open_in else "",
    ]
    text = f"{int(named.sum()):,} of {counted(len(at_fault), 'sample')}"
    return text, "; ".join(filter(None, remarks))


def _largest(found: xr.Dataset, effect: Floats, column: _Column) -> Cell:
    sizes = effect[:, column.alone if len(column.alone) else column.pairs]
    if not np.nan_to_num(sizes).any():
        return "-" if np.isnan(sizes).all() else "0"
    place = int(np.nanargmax(sizes)) // sizes.shape[1]
    return f"{np.nanmax(sizes):.3f}", sample_name(found, place)


def _contents(found: xr.Dataset) -> Cells:
    """The typical values and the gaps: of each group, if there are only a few."""
    observed, tested = sample.observed(found), sample.own_rows(found)
    columns = range(found.sizes["column"] - has_groups(found))
    levels = [sample.levels(found, j) for j in columns]
    names, orders = sample.column_names(found), column_words.orders(found)
    is_tested = np.isin(np.arange(len(observed)), tested)
    # Rows that were left out count among the gaps, unless those of other samples lie among them.
    is_whole = len(observed) == int(found["n"] + found["n_dropped"]) and not _is_masked(found)
    knows_gaps = is_whole or not found["n_dropped"]
    rows = is_tested | is_whole

    def typical(j: int, chosen: np.ndarray) -> str:
        return column_words.typical(
            observed[chosen & is_tested, j], levels[j], orders.get(names[j])
        )

    codes = np.unique(observed[tested, -1] if has_groups(found) else []).astype(int)
    if 0 < len(codes) <= _SIDE_BY_SIDE:
        cells: Cells = {}
        for code in codes:
            own = rows & (observed[:, -1] == code)
            cells[f"{_typical_word(found)} in {sample.levels(found, -1)[code]!r}"] = [
                (
                    typical(j, own),
                    f"gaps: {column_words.gaps(observed[own, j])}" if knows_gaps else "",
                )
                for j in columns
            ]
        return cells
    cells = {_typical_word(found): [typical(j, rows) for j in columns]}
    return cells | (
        {"gaps": [column_words.gaps(observed[rows, j]) for j in columns]} if knows_gaps else {}
    )


def _is_masked(found: xr.Dataset) -> bool:
    """Whether a row that was left out has lost all its values, so that its gaps can't be placed."""
    return found["observed"].attrs.get("long_name") == QUANTILE_RESIDUALS


def _typical_word(found: xr.Dataset) -> str:
    of_model = _is_masked(found) or str(found.attrs.get("rows")).startswith("residuals")
    return "typical residual" if of_model else "typical value"


def _gaps_of_batch(found: xr.Dataset) -> Cells:
    if _is_masked(found) and found["n_dropped"].any():
        return {}
    tables = {"gaps": found["observed"]}
    if has_reference(found):
        tables = {
            "gaps in the reference": found["reference_values"],
            "gaps in the data": found["observed"],
        }
    cells: Cells = {}
    for title, table in tables.items():
        rows = table.transpose(..., "column").values.reshape(-1, found.sizes["column"])
        if len(rows) != int((found["n"] + found["n_dropped"]).sum()):  # joining pads with blanks
            rows = rows[~np.isnan(rows).all(axis=1)]
        rows = rows[~np.isnan(rows[:, -1])] if has_groups(found) else rows
        cells[title] = [
            column_words.gaps(column) for column in rows.T[: -1 if has_groups(found) else None]
        ]
    return cells
