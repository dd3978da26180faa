"""The arguments of a call, as the caller gave them."""

from collections.abc import Iterable, Iterator
from math import ceil
from numbers import Real
from typing import Any

import attrs

from edfcore.base.errors import InputError
from edfcore.base.pace import FEWER_RESAMPLES, FEWER_SUBSETS
from edfcore.base.seeding import Seed
from edfcore.base.wording import argument_name
from edfcore.calibration.budget import MAX_RESAMPLES
from edfcore.calibration.calibrator import Calibrator
from edfcore.calibration.null_table import NullTable
from edfcore.engine.subsets import Named, Orders
from edfcore.inputs.rows.declared import Rows

DEFAULT_RESAMPLES = 999


def _repeatable(given: Any) -> Any:
    """An iterator as a list, since each window of a call reads the arguments again."""
    return list(given) if isinstance(given, Iterator) else given


@attrs.frozen(eq=False)
class Request:
    """The arguments of `edf_test` that say how to read the data, and how to test it."""

    orders: Orders = attrs.field(converter=_repeatable)
    subsets: Iterable[Named] | None
    calibrator: str | Calibrator
    n_resamples: int
    null: NullTable | None
    rng: Seed
    nan_policy: str
    min_pvalue: float | None
    by: Any = None
    rows: Rows = None
    dims: tuple[object, object] = (None, None)  # of the observations, and of the variables

    @property
    def chooses_subsets(self) -> bool:
        """Whether the caller named the subsets or their orders."""
        return self.orders is not None or self.subsets is not None

    @property
    def remedies(self) -> list[str]:
        """What would shorten the test."""
        found = [FEWER_SUBSETS, FEWER_RESAMPLES]
        if self.min_pvalue is not None:
            found.append("a larger " + argument_name("min_pvalue"))
        return found

    @property
    def most_resamples(self) -> int:
        """The null samples that it takes to resolve `min_pvalue`."""
        least, wanted = 1 / MAX_RESAMPLES, self.min_pvalue
        if wanted is None:
            return 0
        if isinstance(wanted, bool) or not isinstance(wanted, Real) or not least <= wanted < 1:
            raise InputError(
                argument_name("min_pvalue")
                + f" must lie from {least:g} to below 1, such as 1e-5; got {wanted!r}."
            )
        return ceil(1 / wanted * (1 - 1e-12)) - 1
