"""The ``.edf`` accessor of results."""

import warnings
from collections.abc import Callable, Hashable, Iterable
from html import escape
from os import PathLike
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd
import xarray as xr

from edfcore.archive import files
from edfcore.base.arguments import level
from edfcore.base.errors import InputError, choices, warn
from edfcore.calibration.pvalues import RULES
from edfcore.engine.subsets import Named, label, locate
from edfcore.results import provenance
from edfcore.results.dataset import REQUIRED
from edfcore.results.discoveries import Alarms, Discoveries
from edfcore.results.findings import by_subset, is_diagnosis, require_all_rows
from edfcore.results.note_records import RECORDS, notes_of_samples
from edfcore.results.reductions import MARKS, require_whole_samples
from edfcore.results.summary import summarise
from edfcore.results.summary.outline import Lines
from edfcore.results.verdict import verdicts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from edfcore.results.report import Report

_LAZY = "This result has not been computed. Call .compute() on it, and then .edf shows its verdict."
_ATTRIBUTES = ("hypothesis", "options", "n_resamples", "min_pvalue", "seed")


class _Usual(float):
    """The default level, which a diagnosis tells from one that the caller asked for."""


class _UsualKind(str):
    """The default kind of picture, which gives way to a more telling one."""


_USUAL = _Usual(0.05)
_USUAL_KIND = _UsualKind("dependogram")


@xr.register_dataset_accessor("edf")
class ResultAccessor:
    """Ways to read a result of `edfcore.edf_test` or `edfcore.diagnose`.

    Displayed itself, it gives the summary in a terminal. In a notebook it gives the verdict, the
    findings and the main picture.
    """

    def __init__(self, result: xr.Dataset) -> None:
        self._dataset = result

    def __repr__(self) -> str:
        return self._displayed(lambda: str(self.summary()), str)

    def _repr_html_(self) -> str:
        from edfcore.results.report import card

        def as_text(text: str) -> str:
            return f'<pre style="white-space: pre-wrap">{escape(text)}</pre>'

        def fallback(why: str) -> str:
            return as_text("\n\n".join(dict.fromkeys([repr(self), why])))

        return self._displayed(lambda: card(self._whole, self._level(_USUAL)), fallback)

    def _displayed(self, show: Callable[[], str], instead: Callable[[str], str]) -> str:
        """Being displayed, as by a debugger, must not start a long run, warn or raise."""
        if any(variable.chunks is not None for variable in self._dataset.variables.values()):
            return instead(_LAZY)
        try:
            with warnings.catch_warnings(action="ignore"):
                return show()
        except InputError as refusal:
            return instead(str(refusal))
        except Exception as error:
            return instead(f"This result can't be displayed in full: {error!r}")

    @property
    def _result(self) -> xr.Dataset:
        self._require_result()
        require_whole_samples(self._dataset)
        return provenance.restored(self._dataset)

    def _require_result(self) -> None:
        result = self._dataset
        described = {*_ATTRIBUTES} <= set(result.attrs) or provenance.NAME in result.variables
        if not (set(result.variables) >= REQUIRED and described):
            raise InputError(
                "This Dataset is not a whole result of edf_test, so .edf can't read it. Keep all "
                "of the result's variables, coordinates and attributes."
            )
        if _broadcast(result):
            raise InputError(
                "This result was broadcast, as Dataset.where does, so .edf can't read it. Select "
                "instead, as in result.sel(subset=result.order == 2)."
            )

    def _rule(self, rule: str) -> xr.DataArray:
        pvalue = self._result["pvalue"]
        if "rule" not in pvalue.dims or rule not in pvalue["rule"].values:
            raise InputError(
                f"This needs the rule {rule!r} along the dimension 'rule'. Use .edf before "
                "selecting a rule."
            )
        return pvalue.sel(rule=rule, drop=True)

    @property
    def _whole(self) -> xr.Dataset:
        """The result in memory, with the dimensions that a summary or a picture reads."""
        self._rule("adaptive")
        result = ResultAccessor(self._dataset.compute())._result
        provenance.require_one_test(result)
        if is_diagnosis(result):
            require_all_rows(result)
        return _with_subsets(result)

    @property
    def pvalue(self) -> Any:  # a union would make every caller narrow it
        """The headline p-value, of the adaptive rule: a float, or a DataArray for a batch."""
        headline = self._rule("adaptive")
        return headline if headline.ndim else float(headline)

    @property
    def verdict(self) -> Any:  # like `pvalue`
        """``"rejected"`` or ``"not rejected"``, at 5% or at the level of a diagnosis.

        With a tolerance it is ``"beyond"``, ``"within"`` or ``"undecided"``. For a batch it is a
        DataArray, which may also hold ``"not tested"``, and in which only a discovery under `fdr`
        is ``"rejected"``. A lazy result is computed.
        """
        result = self._whole
        each = verdicts(result, self._level(_USUAL))
        if not each.ndim:
            return each.item()
        samples = result["n"]
        return xr.DataArray(each, samples.coords, samples.dims, "verdict")

    def summary(self, alpha: float = _USUAL) -> str:
        """What was tested, the verdict at level `alpha`, and what lies behind it.

        A diagnosis keeps the level that it was made at. The string displays as its lines.
        """
        return Lines(summarise(self._whole, self._level(alpha)).text())

    def _level(self, alpha: float) -> float:
        result = self._result
        if not is_diagnosis(result):
            return level(alpha)
        own = float(result.attrs["alpha"])
        if alpha is not _USUAL and level(alpha) != own:
            raise InputError(
                f"This diagnosis was made at alpha={own:g}. Pass alpha={alpha:g} to diagnose."
            )
        return own

    def sel(self, *members: Hashable | Iterable[Hashable]) -> xr.Dataset:
        """One subset, given by its columns in any order, or by its label."""
        result = _with_subsets(self._result)
        names = [str(name) for name in result["coordinate"].values]
        positions = locate(names, members[0] if len(members) == 1 else members)
        wanted = label(names[j] for j in positions)
        if wanted not in result.indexes["subset"]:
            raise InputError(
                f"The subset {wanted!r} was not tested. Run the test with orders that include "
                f"{len(positions)}, or list it in subsets=."
            )
        return result.sel(subset=wanted)

    def significant(self, alpha: float = 0.05) -> xr.Dataset:
        """The subsets whose adjusted p-value is at most `alpha`.

        The lowest order comes first, and the strongest within an order.
        For a batch, they are the subsets that are significant in at least one sample.
        """
        result = _with_subsets(self._result)
        if not result["n"].size:
            return result.isel(subset=[])
        least = result[["adjusted_pvalue", "subset_pvalue"]].fillna(1)
        least = least.min(result["n"].dims).compute()  # one pass over a lazy batch
        adjusted, raw = least["adjusted_pvalue"].values, least["subset_pvalue"].values
        order = np.lexsort((raw, result["order"].values))
        return result.isel(subset=order[adjusted[order] <= level(alpha)])

    def to_frame(self) -> pd.DataFrame:
        """One row for each subset: its order, the first view's statistic, and its p-values."""
        result = _with_subsets(self._result)
        columns = ["order", "statistic", "subset_pvalue", "adjusted_pvalue"]
        columns += by_subset(result)
        part = result.isel(view=0, missing_dims="ignore").reset_coords("order")[columns].compute()
        return part.to_dataframe(dim_order=[*result["n"].dims, "subset"])[columns]

    def fdr(
        self, rule: str = "adaptive", *, alpha: float = 0.05, method: str = "bh"
    ) -> xr.DataArray:
        """P-values adjusted for the false discovery rate across a batch.

        `method` is ``"bh"`` (Benjamini-Hochberg) or ``"by"`` (Benjamini-Yekutieli, for any
        dependence). Samples that could not be tested stay NaN and don't count. There is a warning
        if the Monte Carlo floor keeps a few true discoveries from ever reaching `alpha`, and if
        the samples' rows are plainly not independent.
        """
        for name, value, known in (("rule", rule, RULES), ("method", method, ("bh", "by"))):
            if value not in known:
                raise InputError(f"Unknown {name} {value!r}. Choose {choices(known)}.")
        result = self._result
        needed = [name for name in ("n", "notes", RECORDS, *MARKS) if name in result]
        read = result[needed].assign(pvalue=self._rule(rule)).compute()
        require_whole_samples(read)
        pvalues = read["pvalue"]
        found = Discoveries(pvalues.values, level(alpha), method, result.attrs)
        notes = (each.notes for each in notes_of_samples(read.transpose(*pvalues.dims)))
        for text in filter(None, [Alarms.of(notes, found).rows_warning(), found.floor_warning()]):
            warn(text)
        return pvalues.copy(data=found.adjusted).rename("fdr_pvalue")

    def plot(
        self,
        kind: str = _USUAL_KIND,
        *,
        subset: Named | None = None,
        ax: "Axes | None" = None,
        alpha: float = _USUAL,
    ) -> "Axes":
        """Draw a picture, and return its axes.

        Parameters
        ----------
        kind
            For any result, the ``"dependogram"``, the matrix of ``"pairs"``, or a batch's
            ``"pvalues"``. For a diagnosis also a column's ``"qq"`` plot or ``"histogram"``, a
            pair's ``"scatter"``, either in its ``"groups"``, the rows' ``"distances"``, the matrix
            of ``"effects"``, the ``"graph"`` of links, the ``"directions"`` on a circle or a globe,
            or a batch's effects over its ``"windows"``. If it is not given, a batch draws its
            p-values, or with a reference its windows; a diagnosis its most telling picture; and any
            other result the dependogram.
        subset
            The column of ``"qq"`` or ``"histogram"``, or the two or three of ``"scatter"``. It
            implies the kind. By default it is the set at fault with the largest effect.
        ax
            Where to draw. For a batch, every kind but ``"pvalues"`` and ``"windows"`` makes a new
            figure with a panel for each sample, and returns the first.
        alpha
            The level. A diagnosis keeps the one that it was made at.
        """
        from edfcore.results.plots import plot_result

        result = self._whole
        # These two show the test alone, which can be read at any level.
        free = kind is not _USUAL_KIND and kind in ("dependogram", "pairs") and alpha is not _USUAL
        alpha = level(alpha) if free else self._level(alpha)
        return plot_result(result, kind, subset, ax, alpha, choose=kind is _USUAL_KIND)

    @overload
    def report(
        self, path: None = None, *, alpha: float = _USUAL, title: str | None = None
    ) -> "Report": ...

    @overload
    def report(
        self, path: str | PathLike[str], *, alpha: float = _USUAL, title: str | None = None
    ) -> None: ...

    def report(
        self,
        path: str | PathLike[str] | None = None,
        *,
        alpha: float = _USUAL,
        title: str | None = None,
    ) -> "Report | None":
        """One self-contained HTML page to hand on, with the verdict, every column and pictures.

        It needs matplotlib.

        Parameters
        ----------
        path
            Where to write the page. Without it the report is returned: a notebook displays it,
            and ``str`` gives its HTML.
        alpha
            The level. A diagnosis keeps the one that it was made at.
        title
            The page's heading, such as what the data is. By default it names the test.
        """
        from edfcore.results.report import report

        alpha = self._level(alpha)
        if not isinstance(title, str | None):
            raise InputError(f"title must be text; got {title!r}.")
        if path is None:
            return report(self._whole, alpha, title=title, inline=True)
        files.check_writable(path)
        report(self._whole, alpha, title=title).write(path)
        return None

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result as netCDF, for `edfcore.load` or `xarray.open_dataset`."""
        self._require_result()
        files.write(self._dataset, "result", path)


@xr.register_dataarray_accessor("edf")
class PillowAccessor:
    """Drawing the process that `edfcore.pillow` returns."""

    def __init__(self, process: xr.DataArray) -> None:
        self._process = process

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a curve for order 1 or a heat map for order 2, and return the axes."""
        from edfcore.results.plots import plot_pillow

        return plot_pillow(self._process, ax)


def _broadcast(result: xr.Dataset) -> bool:
    """Whether a dimension of the result's own has become one of the batch."""
    own = {"subset", "view", "rule", "coordinate"}
    if "observed" in result.variables:
        own |= {"row", "column"}
    return bool(own & set(result["n"].dims))


def _with_subsets(result: xr.Dataset) -> xr.Dataset:
    """The result with its ``subset`` dimension, which selecting one subset removes."""
    if "subset" in result.dims:
        return result
    along = ["statistic", "subset_pvalue", "adjusted_pvalue", "order", "members", "subset"]
    along += by_subset(result)
    restored = {
        name: result.variables[name].set_dims(("subset", *result[name].dims)) for name in along
    }
    return result.drop_vars(along).assign(restored).set_coords(["order", "members"])
