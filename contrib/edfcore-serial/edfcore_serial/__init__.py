"""Serial independence. The points are the ranks beside their lags, and the null permutes them."""

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Table, View, authoring
from edfcore.authoring import Floats, option

_LARGEST_TIE = 0.2  # the share of one value up to which a miniature keeps the null law


@attrs.frozen(kw_only=True)
class Serial(authoring.PermutationHypothesis):
    """The values of one series are independent and identically distributed.

    Each value is set against the `lags` values before it. Ties are allowed.
    """

    name = "serial"
    claim = "the values of the series are independent and identically distributed"
    ordered = True
    trust_miniature = True
    views = (
        View("cvm", "centered"),
        View("watson", "centered_watson"),
        View("magnitude", "centered", map="magnitude"),  # sees volatility clustering
    )

    lags: int = attrs.field(default=3, validator=authoring.whole_number())

    def transform(self, samples: Floats) -> Floats:
        """The ranks and their lags, wrapped around a circle so that no row is lost."""
        ranks = authoring.unit_ranks(samples)[..., 0]
        lagged = [np.roll(ranks, lag, axis=-1) for lag in range(self.lags + 1)]
        return np.stack(lagged, axis=-2).swapaxes(-1, -2)

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        points = self.transform(samples)
        return {name: np.abs(2 * points - 1) if name == "magnitude" else points for name in names}

    def coordinates(self, columns: tuple[str, ...]) -> list[str]:
        if len(columns) != 1:
            raise InputError(
                f"The test of serial independence takes one series, but the data has "
                f"{len(columns)} columns. Pass one of them, with --columns on the command line."
            )
        return [f"lag{lag}" for lag in range(self.lags + 1)]

    def informative(self, subset: tuple[int, ...]) -> bool:
        """On the circle, lags {1, 3} give the same statistic as {0, 2}."""
        return subset[0] == 0

    def check(self, table: Table) -> None:
        n = len(table.values)
        if n <= 2 * self.lags + 1:  # lag k would meet lag n - k around the circle
            raise InputError(
                f"The series has {n} values, but "
                + option("lags", self.lags)
                + f" needs at least {2 * self.lags + 2}. Pass a longer series, or fewer lags."
            )

    def shape_only(self, observed: Floats) -> bool:
        return not authoring.has_ties(observed)

    uniform_limit = shape_only

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        size = max(size, 40 * self.lags)
        if size >= len(observed) or authoring.largest_ties(observed)[0] > _LARGEST_TIE:
            return None
        return authoring.thinned(observed, size)


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"serial": Serial}
