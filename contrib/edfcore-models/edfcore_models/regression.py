"""Independent responses that each follow a generalised linear model of the covariates.

The map is the randomised probability transform, which gives Dunn and Smyth's quantile residuals.
Those can be uniform though the mean or the spread is wrong in places, so score tests look as well.
"""

from collections.abc import Mapping
from numbers import Real

import attrs
import numpy as np
from scipy.special import ndtr

import edfcore
from edfcore import FitError, InputError, Series, Table, View, authoring
from edfcore.authoring import Floats, Mask, option
from edfcore_models._glm import Fit, Glm
from edfcore_models._laws import NAMES, require_counts
from edfcore_models._scores import ScoreTests

Model = tuple[Fit, ...]
Trials = int | str

_SPARE_ROWS = 5  # beyond the coefficients
_LARGEST_COUNT = 1e9  # above which a float has few digits left for the jitter
_SHRINK = 4  # a row's part of a score is long-tailed, and must survive the way through Φ and back


def _each(value: object) -> tuple:
    return tuple(value) if isinstance(value, list | tuple | np.ndarray) else (value,)


def _names(value: object) -> tuple[str, ...]:
    listed = [value] if isinstance(value, str) or not np.iterable(value) else value
    return () if value is None else tuple(map(str, listed))


def _families(value: object) -> str | tuple[str, ...]:
    for family in _each(value) or [value]:
        if not isinstance(family, str) or family not in NAMES:
            known = ", ".join(map(repr, NAMES))
            raise InputError(f"Unknown family {family!r}. Choose from {known}.")
    return value if isinstance(value, str) else _each(value)


def _trials(value: object) -> Trials | tuple[Trials, ...]:
    def one(item: object) -> Trials:
        if isinstance(item, str):
            return item
        if isinstance(item, Real) and float(item) >= 1 and float(item).is_integer():
            return int(float(item))
        raise InputError(
            "trials must be a whole number from 1 or the name of a column, or one of those for "
            f"each response; got {item!r}."
        )

    return tuple(map(one, value)) if isinstance(value, list | tuple) else one(value)


def _score_view(name: str, weight: float = 1) -> View:
    """A response's linear Hermite component in this map is its score statistic / `_SHRINK`²."""
    return View(name, Series("hermite", 1), map=name, sums=[[1]], weight=weight)


@attrs.frozen(kw_only=True, eq=False)
class Regression(edfcore.FittedHypothesis[Model]):
    """Given the covariates, the responses are independent, and each follows a GLM.

    Parameters
    ----------
    covariates
        The names of the columns that the means depend on. Every other column is a response.
    family
        ``"gaussian"``, ``"poisson"``, ``"negative_binomial"`` or ``"binomial"``, or one of those
        for each response. The links are the identity, the log, the log and the logit.
    trials
        For a binomial response: a number or the name of a column, or one for each response.
    """

    name = "regression"
    columnwise = True
    coordinate_meaning = "the responses, each through its fitted law"

    _predictors: tuple[str, ...] = attrs.field(alias="covariates", converter=_names)
    family: str | tuple[str, ...] = attrs.field(default="gaussian", converter=_families)
    trials: Trials | tuple[Trials, ...] = attrs.field(default=1, converter=_trials)
    _design: Floats = attrs.field(init=False, repr=False, factory=lambda: np.ones((0, 1)))
    _totals: Mapping[Trials, Floats] = attrs.field(init=False, repr=False, factory=dict)
    # The data's fits by position. `check` leaves them here, as `fit` is told nothing of the data.
    _starts: dict[int, Fit] = attrs.field(init=False, repr=False, factory=dict)

    def __attrs_post_init__(self) -> None:
        if not self._predictors:
            raise InputError(
                "covariates must name at least one column. Without any, test 'counts' or "
                "'normality'."
            )
        if set(_each(self.trials)) != {1} and "binomial" not in _each(self.family):
            raise InputError(
                "trials is for binomial responses. Pass "
                + option("family", "binomial")
                + " with it."
            )

    @property
    def covariates(self) -> tuple[str, ...]:  # type: ignore[override]
        """A column of trials is not tested either, though it is no part of the design."""
        totals = [name for name in _each(self.trials) if isinstance(name, str)]
        return tuple(dict.fromkeys([*self._predictors, *totals]))

    @property
    def options(self) -> Mapping[str, object]:
        return {"covariates": self._predictors, "family": self.family, "trials": self.trials}

    @property
    def claim(self) -> str:
        families = set(_each(self.family))
        law = f"a {NAMES[families.pop()]}" if len(families) == 1 else "its own"
        given = ", ".join(self._predictors)
        return f"each response independently follows {law} regression on {given}"

    @property
    def views(self) -> tuple[View, ...]:
        families = set(_each(self.family))
        views = [
            View("cvm", truncate=True, sums=[[1], "all"], weight=0.5),
            View("quadratic", Series("hermite", 2), sums=[[1], [2]]),
            *map(_score_view, ("link", "curve", "spread")),
        ]
        if families & {"poisson", "binomial"}:
            views.append(_score_view("dispersion", 2))
        if families != {"gaussian"}:
            views.append(_score_view("zeros", 2))
        if families & {"gaussian", "negative_binomial"}:  # a fitted variance leaves the shape
            views.append(View("cubic", Series("hermite", 3), sums=[[1]]))
            views.append(View("quartic", Series("hermite", 4), sums=[[1]]))
        return tuple(views)

    def for_covariates(self, table: Table) -> "Regression":
        columns = dict(zip(table.columns, table.values.T, strict=True))
        used = [j for j, name in enumerate(table.columns) if name in self._predictors]
        names = [table.columns[j] for j in used]
        design = authoring.design_matrix(
            Table(table.values[:, used], names, table.rows, table.levels)
        )
        totals = {
            trials: columns[trials] if isinstance(trials, str) else np.full(len(design), trials)
            for trials in (1, *_each(self.trials))
        }
        for name in filter(columns.__contains__, totals):
            if (
                wrong := (totals[name] < 1) | (totals[name] % 1 != 0) | (name in table.levels)
            ).any():
                raise InputError(
                    f"Trials are whole numbers from 1, but column {name!r} has others in "
                    f"{table.name_rows(wrong)}. Leave those rows out, or name another column."
                )
        return attrs.evolve(self)._holding(np.asfortranarray(design), totals)

    def fit(self, sample: Floats) -> Model:
        return tuple(
            self._glm(j).refit(self._response(sample, j), self._starts.get(j))
            for j in range(sample.shape[1])
        )

    def transform(self, sample: Floats, model: Model) -> Floats:
        return np.column_stack([fit.law.uniform(sample[:, j]) for j, fit in enumerate(model)])

    def simulate(self, observed: Floats, model: Model, rng: np.random.Generator) -> Floats:
        return np.column_stack([fit.law.draw(rng) for fit in model])

    def maps(self, sample: Floats, model: Model, names: tuple[str, ...]) -> dict[str, Floats]:
        tests = self._tests(sample, model)
        scale = np.sqrt(len(sample)) / _SHRINK
        return {
            name: self.transform(sample, model)
            if name == "main"
            else ndtr(scale * np.column_stack([getattr(each, name)() for each in tests]))
            for name in names
        }

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        counted = self._counted(table)
        # With the covariates beside them, equal counts get their jitter in an order of their own.
        whole = np.column_stack([table.values, self._design, *self._totals.values()])
        jitter = authoring.redrawn_in_place(whole, lambda rows: rng.random(rows.shape))
        return table.values + counted * jitter[:, : len(counted)]

    def restrict(self, positions: tuple[int, ...]) -> "Regression":
        family = authoring.restricted(self.family, positions)
        trials = authoring.restricted(self.trials, positions) if "binomial" in _each(family) else 1
        return attrs.evolve(self, family=family, trials=trials)._holding(self._design, self._totals)

    def check(self, table: Table) -> None:
        n, p = table.values.shape
        for name, value in (("family", self.family), ("trials", self.trials)):
            if isinstance(value, tuple) and len(value) != p:
                raise InputError(
                    f"{name} has {len(value)} values, but the responses are "
                    f"{table.name_columns(np.ones(p, dtype=bool))}. Give one, or one for each."
                )
        if n < (needed := self._design.shape[1] + _SPARE_ROWS):
            raise InputError(
                f"The covariates take {self._design.shape[1]} coefficients, which need at least "
                f"{needed} rows; there are {n}. Use fewer covariates, or merge levels."
            )
        require_counts(
            table,
            self._counted(table),
            "Name such a column among the covariates, leave it out, or give it the family "
            "'gaussian'.",
        )
        self._starts.update({j: self._estimate(table, j) for j in range(p)})

    def kind_of_departure(self, table: Table) -> str | None:
        tests = self._tests(table.values, self.fit(table.values))
        if len(tests) == 2:
            # The general kinds would describe the raw columns, which the covariates tie together.
            products = tests[0].residuals * tests[1].residuals
            if abs(products.sum()) < 2.5 * np.linalg.norm(products):
                return "dependent residuals"
            return f"{'positive' if products.sum() > 0 else 'negative'}ly correlated residuals"
        return tests[0].kind() if len(tests) == 1 else None

    def _holding(self, design: Floats, totals: Mapping[Trials, Floats]) -> "Regression":
        """Complete a new copy. These are no arguments of the class, or they would be options."""
        object.__setattr__(self, "_design", design)
        object.__setattr__(self, "_totals", totals)
        return self

    def _glm(self, j: int) -> Glm:
        family = self.family if isinstance(self.family, str) else self.family[j]
        trials = self.trials[j] if isinstance(self.trials, tuple) else self.trials
        return Glm(family, self._design, self._totals[trials if family == "binomial" else 1])

    def _counted(self, table: Table) -> Mask:
        return np.array([self._glm(j).family != "gaussian" for j in range(len(table.columns))])

    def _response(self, sample: Floats, j: int) -> Floats:
        return sample[:, j] if self._glm(j).family == "gaussian" else np.floor(sample[:, j])

    def _tests(self, sample: Floats, model: Model) -> list[ScoreTests]:
        return [
            ScoreTests(self._response(sample, j), fit.law, fit.predictor, self._design)
            for j, fit in enumerate(model)
        ]

    def _estimate(self, table: Table, j: int) -> Fit:
        """The fit of one of the data's responses, or the reason that it has none."""
        glm, y, name = self._glm(j), table.values[:, j], table.columns[j]
        if glm.family == "binomial" and (y > glm.trials).any():
            raise InputError(
                f"Column {name!r} has more successes than trials in "
                f"{table.name_rows(y > glm.trials)}. Pass trials, as a number or a column's name."
            )
        if glm.family != "gaussian" and y.max() > _LARGEST_COUNT:
            raise InputError(
                f"Column {name!r} has counts above {_LARGEST_COUNT:,.0f}, which are too large to "
                "map. Test their logarithms with the family 'gaussian'."
            )
        if (rows := glm.separated(y)).any():
            raise FitError(
                f"The covariates predict column {name!r} perfectly in {table.name_rows(rows)} "
                "(separation), so a coefficient is infinite. Merge the level of those rows with "
                "another, leave them out, or drop the covariate that sets them apart."
            )
        if glm.determined(y):
            raise FitError(
                f"The covariates determine column {name!r} exactly, so it has no residuals to "
                "test. Leave it out, or drop the covariate that it was computed from."
            )
        try:
            return glm.estimate(y)
        except (ValueError, ArithmeticError) as error:
            raise FitError(
                f"The {NAMES[glm.family]} regression of column {name!r} does not converge. Look "
                "for extreme values in it and in the covariates, take the logarithm of a "
                "long-tailed covariate, or use fewer covariates."
            ) from error
