"""One column's distribution: a SciPy family, with some or all of its parameters fixed."""

from typing import TYPE_CHECKING, TypeAlias

import attrs
import numpy as np

from edfcore import FitError
from edfcore.authoring import Floats
from edfcore_plugins._estimators import LOG_LOCATION_SCALE, estimate
from edfcore_plugins._families import Settings, stock_family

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
    settings: Settings = ()

    def __repr__(self) -> str:
        prefix = "f" if self.free else ""
        named = [*((prefix + key, value) for key, value in self.fixed), *self.settings]
        given = ", ".join(f"{key}={value!r}" for key, value in named)
        return f"{self.name}({given})" if given else self.name

    @property
    def name(self) -> str:
        """SciPy's name for the family, or the class of the user's own."""
        return self.source if isinstance(self.source, str) else type(self.source).__name__

    @property
    def family(self) -> "rv_continuous":
        """The ``scipy.stats.rv_continuous`` object."""
        source = self.source
        return stock_family(source, self.settings) if isinstance(source, str) else source

    @property
    def free(self) -> set[str]:
        """The parameters to fit."""
        return set(parameter_names(self.family)) - set(dict(self.fixed))

    @property
    def in_s1(self) -> bool:
        """Whether it is a stable law in the form S1, where at alpha = 1 the scale shifts it too."""
        return self.source == "levy_stable" and self.family.parameterization == "S1"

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
        with np.errstate(all="ignore"):  # what overflows is refused below
            origin = fixed["loc"] if "loc" in fixed else np.median(values, axis=-1, keepdims=True)
            unit = fixed["scale"] if "scale" in fixed else _spread(values - origin)
            if "loc" not in fixed:  # SciPy steps by a share of its start, so near 0 it sticks
                origin = origin - 10 * unit
        standard = {key: {"loc": 0.0, "scale": 1.0}.get(key, value) for key, value in self.fixed}
        names = parameter_names(self.family)
        try:
            with np.errstate(all="ignore"):
                scaled = (values - origin) / unit
                found = estimate(self.source, self.family, names, scaled, standard)
                found |= {"loc": origin + unit * found["loc"], "scale": unit * found["scale"]}
        except (ValueError, RuntimeError) as error:
            said = "".join(map(str, error.args))  # some of SciPy's errors hold a letter in each
            raise self._unfit(f"SciPy says: {said.rstrip('.')}") from error
        finite = all(np.isfinite(value).all() for value in found.values())
        if not finite or np.isnan(self.family.support(**found)).any():
            raise self._unfit("the estimates are not valid parameters")
        return found | fixed

    def cdf(self, parameters: Parameters, values: Floats) -> Floats:
        """The distribution function at these parameters."""
        standard, loc, scale = self._standardised(parameters)
        with np.errstate(over="ignore", divide="ignore"):
            scaled = (values - loc) / scale
            found = self.family.cdf(scaled, **standard)
        shape = np.broadcast_shapes(scaled.shape, *map(np.shape, standard.values()))
        return np.clip(found, 0, 1).reshape(shape)  # levy_stable can flatten it

    def ppf(self, parameters: Parameters, probabilities: Floats) -> Floats:
        """The inverse of `cdf`."""
        standard, loc, scale = self._standardised(parameters)
        return np.asarray(self.family.ppf(probabilities, **standard) * scale + loc)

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
        scalars: Parameters = {key: np.asarray(value).item() for key, value in parameters.items()}
        standard, loc, scale = self._standardised(scalars)
        drawn = self.family.rvs(**standard, size=shape, random_state=rng)
        return self.off_the_bound(drawn * scale + loc)

    def quantiles(self, parameters: Parameters, size: int) -> Floats:
        """`size` evenly spaced quantiles."""
        return self.off_the_bound(self.ppf(parameters, (np.arange(size) + 0.5) / size))

    def irregular(self, column: Floats) -> bool:
        """Whether a shape is fitted along with an end of the support."""
        if self.pivotal:
            return False
        ends = np.ravel(self.family.support(**self.fit(column)))
        return any(np.isfinite(end) and end not in self.bounds() for end in ends)

    def bounds(self) -> tuple[float, float]:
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

    def off_the_bound(self, values: Floats) -> Floats:
        """Rounding can put a draw on an end of the support, where no shape can be fitted."""
        low, high = self.bounds()
        margins = [1e-300 + 1e-15 * abs(end) if np.isfinite(end) else 0.0 for end in (low, high)]
        return np.clip(values, low + margins[0], high - margins[1])

    def _standardised(
        self, parameters: Parameters
    ) -> tuple[Parameters, Floats | float, Floats | float]:
        """The parameters to give SciPy, and the location and scale to apply to its law here.

        SciPy's methods disagree on those two: the samplers of vonmises_line and wrapcauchy wrap
        their values after moving them, and the quantiles of levy_stable miss a shift.
        """
        if not isinstance(self.source, str):
            return parameters, 0.0, 1.0
        shapes = dict(parameters)
        loc, scale = shapes.pop("loc"), shapes.pop("scale")
        if self.in_s1:
            shift = 2 / np.pi * shapes["beta"] * scale * np.log(scale)
            loc = loc + np.where(shapes["alpha"] == 1, shift, 0.0)
        if self.source == "kappa4":  # its quantiles are NaN at this limit, so step just off it
            shapes["k"] = np.where((shapes["k"] == 0) & (shapes["h"] < 0), 1e-8, shapes["k"])
        return shapes, loc, scale

    def _unfit(self, cause: str) -> FitError:
        return FitError(
            f"The marginal {self} can't be fitted "
            f'({cause}). Fix some parameters, as in "gamma(floc=0)", or choose another family.'
        )


def _spread(centred: Floats) -> Floats:
    sizes = np.abs(centred)
    typical = np.quantile(sizes, 0.75, axis=-1, keepdims=True)
    return np.where(typical > 0, typical, sizes.max(axis=-1, keepdims=True))
