"""One column's distribution: a SciPy family, with some or all of its parameters fixed."""

from typing import TYPE_CHECKING, TypeAlias

import attrs
import numpy as np

from edfcore import FitError, InputError, Table
from edfcore.authoring import Floats
from edfcore_plugins._estimators import LOG_LOCATION_SCALE, estimate

if TYPE_CHECKING:
    from scipy.stats import rv_continuous

Parameters: TypeAlias = dict[str, Floats | float]


def parameter_names(family: "rv_continuous") -> list[str]:
    """A SciPy family's shapes, then loc and scale."""
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


@attrs.frozen(repr=False)
class Marginal:
    """A continuous law. The parameters that are not `fixed` are fitted to each sample."""

    # SciPy's own families are kept by name, since their pickles hold NumPy's global random state.
    source: "str | rv_continuous"
    fixed: tuple[tuple[str, float], ...] = ()

    def __repr__(self) -> str:
        prefix = "f" if self.free else ""
        given = ", ".join(f"{prefix}{key}={value!r}" for key, value in self.fixed)
        return f"{self.name}({given})" if given else self.name

    @property
    def name(self) -> str:
        """SciPy's name for the family, or the class of the user's own."""
        return self.source if isinstance(self.source, str) else type(self.source).__name__

    @property
    def family(self) -> "rv_continuous":
        """The ``scipy.stats.rv_continuous`` object."""
        from scipy import stats

        return getattr(stats, self.source) if isinstance(self.source, str) else self.source

    @property
    def free(self) -> set[str]:
        """The parameters to fit."""
        return set(parameter_names(self.family)) - set(dict(self.fixed))

    @property
    def pivotal(self) -> bool:
        """Whether the fitted distribution function's values have one law for all parameters."""
        in_logs = self.source in LOG_LOCATION_SCALE and list(dict(self.fixed)) == ["loc"]
        return in_logs or self.free <= {"loc", "scale"}

    def fit(self, values: Floats) -> Parameters:
        """The parameters of each (..., n) sample, shaped (..., 1) where they are fitted."""
        fixed: Parameters = dict(self.fixed)
        if not self.free:
            return fixed
        # Fitting in standard units makes even a numerical optimum follow shifts and rescalings.
        origin = fixed["loc"] if "loc" in fixed else np.median(values, axis=-1, keepdims=True)
        unit = fixed["scale"] if "scale" in fixed else _spread(values - origin)
        if "loc" not in fixed:  # SciPy's first steps are a share of its start, so near 0 it sticks
            origin = origin - 10 * unit
        standard = {key: {"loc": 0.0, "scale": 1.0}.get(key, value) for key, value in self.fixed}
        names = parameter_names(self.family)
        try:
            with np.errstate(all="ignore"):
                scaled = (values - origin) / unit
                found = estimate(self.source, self.family, names, scaled, standard)
        except (ValueError, RuntimeError) as error:
            said = "".join(map(str, error.args))  # some of SciPy's errors hold a letter in each
            raise self._unfit(f"SciPy says: {said.rstrip('.')}") from error
        found |= {"loc": origin + unit * found["loc"], "scale": unit * found["scale"]}
        finite = all(np.isfinite(value).all() for value in found.values())
        if not finite or np.isnan(self.family.support(**found)).any():
            raise self._unfit("the estimates are not valid parameters")
        return found | fixed

    def cdf(self, parameters: Parameters, values: Floats) -> Floats:
        """The distribution function at these parameters."""
        with np.errstate(over="ignore", divide="ignore"):
            return np.clip(self.family.cdf(values, **parameters), 0, 1)

    def to_unit(self, values: Floats) -> Floats:
        """Each (..., n) sample through its own fitted distribution function."""
        return self.cdf(self.fit(values), values)

    def null_parameters(self, column: Floats) -> Parameters:
        """The parameters to simulate at. They come from the column only where they matter."""
        if not self.pivotal:
            return self.fit(column)
        fixed = dict(self.fixed)
        scale = 1 + abs(fixed.get("loc", 0.0))  # a far location must not swallow the digits
        return {**dict.fromkeys(self.free, 1.0), "loc": 0.0, "scale": scale, **fixed}

    def draw(
        self, parameters: Parameters, shape: tuple[int, int], rng: np.random.Generator
    ) -> Floats:
        """Random values."""
        scalars = {key: np.asarray(value).item() for key, value in parameters.items()}
        return self._off_the_bound(self.family.rvs(**scalars, size=shape, random_state=rng))

    def quantiles(self, parameters: Parameters, size: int) -> Floats:
        """`size` evenly spaced quantiles."""
        return self._off_the_bound(self.family.ppf((np.arange(size) + 0.5) / size, **parameters))

    def irregular(self, column: Floats) -> bool:
        """Whether a shape is fitted along with an end of the support."""
        if self.pivotal:
            return False
        ends = np.ravel(self.family.support(**self.fit(column)))
        return any(np.isfinite(end) and end not in self._bounds() for end in ends)

    def checked_fit(self, table: Table, j: int) -> Parameters:
        """The parameters for column `j`, or an error if the law can't have produced it."""
        column, where = table.values[:, j], f"Column {table.columns[j]!r}"
        low, high = self._bounds()
        strict = bool(self.free - {"loc", "scale"})  # a shape's likelihood is 0 or ∞ at the bound
        if strict:
            outside = (column <= low) | (column >= high)
        else:  # 0.8 is within a support from 0.7 to 0.7 + 0.1
            outside = (column < low - 1e-15 * abs(low)) | (column > high + 1e-15 * abs(high))
        if outside.any():
            support = f"({low:g}, {high:g})" if strict else f"[{low:g}, {high:g}]"
            raise InputError(
                f"{where} is outside {support}, the support of {self}, in "
                f"{table.name_rows(outside)}, with {column[outside][0]:g}. Correct the values, or "
                "choose a marginal that allows them."
            )
        if len(np.unique(column)) <= len(self.free):
            raise InputError(
                f"{where} has too few distinct values to fit {self} and test it. Give None as its "
                "marginal, to rank it."
            )
        try:
            return self.fit(column)
        except InputError as error:
            raise InputError(f"{where}: {error}") from error

    def _bounds(self) -> tuple[float, float]:
        """The support that holds whatever the fit gives."""
        fixed, family = dict(self.fixed), self.family
        if "loc" not in fixed:
            return -np.inf, np.inf
        if self.free <= {"scale"}:
            low, high = family.support(**fixed | {"loc": 0.0, "scale": 1.0})
        else:
            low, high = family.a, family.b
        if "scale" in fixed:
            return fixed["loc"] + fixed["scale"] * low, fixed["loc"] + fixed["scale"] * high
        return fixed["loc"] if low >= 0 else -np.inf, fixed["loc"] if high <= 0 else np.inf

    def _off_the_bound(self, values: Floats) -> Floats:
        """Rounding can put a draw on an end of the support, where no shape can be fitted."""
        low, high = self._bounds()
        margins = [1e-300 + 1e-15 * abs(end) if np.isfinite(end) else 0.0 for end in (low, high)]
        return np.clip(values, low + margins[0], high - margins[1])

    def _unfit(self, cause: str) -> FitError:
        return FitError(
            f"The marginal {self} can't be fitted "
            f'({cause}). Fix some parameters, as in "gamma(floc=0)", or choose another family.'
        )


def _spread(centred: Floats) -> Floats:
    sizes = np.abs(centred)
    typical = np.quantile(sizes, 0.75, axis=-1, keepdims=True)
    return np.where(typical > 0, typical, sizes.max(axis=-1, keepdims=True))
