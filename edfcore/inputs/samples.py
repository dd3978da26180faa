"""One sample as it came, and the checks that every test needs before it is a `Table`."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Labels, Mask, by_columns, labels_at, read_only
from edfcore.base.errors import InputError, choices, counted
from edfcore.base.wording import Text, argument
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.table import Table
from edfcore.inputs.context import Context

NAN_POLICIES = ("raise", "omit", "pairwise")

_AS_GAPS = Text(  # what to do with infinite values
    'replace them with NaN and pass nan_policy="omit"',
    "pass --na=inf --na=-inf to leave those rows out",
)


class Gaps(Enum):
    """Whether a sample's rows are tested with their gaps."""

    IMPOSSIBLE = auto()
    POSSIBLE = auto()  # but not asked for
    KEPT = auto()


@attrs.frozen(eq=False)
class Sample:
    """Values shaped (n, p) as they came, with NaN for what is missing."""

    values: Floats
    columns: tuple[str, ...]
    rows: Labels
    positions: Ints | None = None  # of its rows among those of the call, if it has only some
    notes: tuple[str, ...] = ()  # warnings of how it was read
    context: Context | None = None
    gaps: Gaps = Gaps.IMPOSSIBLE
    levels: Mapping[str, Sequence[str]] = attrs.field(factory=dict)  # of each column of codes

    @classmethod
    def of(cls, values: Floats) -> "Sample":
        """A sample of made-up (n, p) values, with numbers for names."""
        values = np.ascontiguousarray(values, np.float64).reshape(len(values), -1)
        return cls(values, tuple(map(str, range(values.shape[1]))), range(len(values)))

    @property
    def table(self) -> Table:
        """The tested columns of a sample that is complete."""
        return Table(read_only(self.values), self.columns, self.rows, self.levels)

    @property
    def is_complete(self) -> Mask:
        """Which rows have what a test needs: every value, or any if gaps are kept, and context."""
        known = np.isfinite(self.values)
        found = np.asarray(known.any(axis=1) if self.gaps is Gaps.KEPT else known.all(axis=1))
        if self.gaps is Gaps.KEPT and self.context and self.context.groups is not None:
            found[:] = True  # the gaps are compared too
        return found & np.isfinite(self.context.values).all(axis=1) if self.context else found

    @property
    def complete_positions(self) -> Ints:
        """The positions of the rows that `complete` keeps, among those of the call."""
        kept = np.flatnonzero(self.is_complete)
        return kept if self.positions is None else self.positions[kept]

    def at(self, kept: Ints) -> "Sample":
        """The sample in these rows alone."""
        return attrs.evolve(
            self,
            values=self.values[kept],
            rows=labels_at(self.rows, kept),
            positions=kept if self.positions is None else self.positions[kept],
            context=self.context and self.context.at(kept),
        )

    def complete(self, nan_policy: str) -> "Sample":
        """The rows to test, after the checks that hold for every hypothesis."""
        parts: list[Sample | Context] = [self, self.context] if self.context else [self]
        columns, found = [name for part in parts for name in part.columns], self
        if not all(np.isfinite(part.values).all() for part in parts):
            joined = Table(np.hstack([part.values for part in parts]), columns, self.rows)
            _check_missing(joined, nan_policy, self.gaps)
            kept = self.is_complete
            found = self if kept.all() else self.at(np.flatnonzero(kept))
        _check_size(len(found.values), len(columns), len(self.values), self.gaps)
        return found

    def bound(self, hypothesis: CheckedHypothesis) -> CheckedHypothesis:
        """The hypothesis for the covariates and the groups of a sample that is complete."""
        if self.context is None:
            return hypothesis
        context, rows = self.context, self.rows
        return hypothesis.for_sample(context.group_table(rows), context.covariate_table(rows))


def complete_as_they_are(samples: Floats) -> Mask:
    """Which of the (batch, n, p) samples are complete, long enough, and constant in no column."""
    passed = np.isfinite(samples).all(axis=(1, 2)) & _enough_rows(*samples.shape[1:])
    return np.asarray(passed & ~constant_columns(samples).any(axis=1))


def constant_columns(values: Floats) -> Mask:
    """The columns whose values are equal but for rounding."""
    columns = by_columns(values)
    low, high = columns.min(axis=-1), columns.max(axis=-1)
    with np.errstate(invalid="ignore"):
        return np.isfinite(high) & (high / 2 - low / 2 <= 2.3e-16 * np.abs(high))


def _enough_rows(n: int, p: int) -> bool:
    return n >= max(3, min(p + 1, 20))


def check_nan_policy(nan_policy: object) -> None:
    """Refuse an unknown policy."""
    if nan_policy not in NAN_POLICIES:
        raise InputError(f"Unknown nan_policy {nan_policy!r}. Choose {choices(NAN_POLICIES)}.")


def _check_missing(table: Table, nan_policy: str, gaps: Gaps) -> None:
    infinite, missing = np.isinf(table.values), np.isnan(table.values)
    if infinite.any():
        raise InputError(
            f"{_where(table, infinite, 'infinite')} Correct them, or " + _AS_GAPS + "."
        )
    if gaps is Gaps.KEPT:
        return
    empty = np.asarray(missing.all(axis=0))
    if empty.any():
        raise InputError(
            f"Every value is missing in {table.name_columns(empty)}. Leave out what is empty."
        )
    if nan_policy == "raise":
        remedy = argument("nan_policy", "omit") + " to leave those rows out."
        if gaps is Gaps.POSSIBLE:
            remedy = argument("nan_policy", "pairwise") + " to use every value, or " + remedy
        raise InputError(f"{_where(table, missing, 'missing')} Pass " + remedy)


def _where(table: Table, mask: np.ndarray, what: str) -> str:
    affected = np.asarray(mask.any(axis=0))
    j = int(np.argmax(affected))
    affected[j] = False
    others = f" There are more in {table.name_columns(affected)}." if affected.any() else ""
    count = counted(int(mask[:, j].sum()), f"{what} value")
    return f"Column {table.columns[j]!r} has {count} ({table.name_rows(mask[:, j])}).{others}"


def _check_size(n: int, p: int, given: int, gaps: Gaps) -> None:
    if _enough_rows(n, p):
        return
    rows = counted(n, "complete row" if n < given else "row") if n else "no rows"
    if not n and given:
        rows = "no rows without a missing value"
    turned = " Is it transposed?" if p > given > 1 else ""
    remedy = "Pass one row for each observation, and more rows than columns."
    if gaps is Gaps.POSSIBLE and _enough_rows(given, p):
        turned, remedy = "", ("Pass " + argument("nan_policy", "pairwise") + " to use every value.")
    raise InputError(
        f"The data has {rows} and {counted(p, 'column')}, which is too few rows to "
        f"test.{turned} " + remedy
    )
