"""The hypotheses that cases are drawn from: their options, and the tables that suit them."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import attrs

from combinations.dice import Dice

Options = dict[str, Any]

_DEPENDENT = ("series", "clusters")


@attrs.frozen(kw_only=True)
class Family:
    """A hypothesis with its options, and what the manual says that it takes.

    The options that name columns are added with those columns, as `needs` says.
    """

    source: str  # the class, as "module:name"
    options: Options = attrs.field(factory=dict)
    law: str = "normal"  # of the columns, among `tables.LAWS`
    widths: tuple[int, int] = (1, 4)
    orders: tuple[int, int] = (1, 5)  # of the subsets that it tests
    needs: str = ""  # "blocks", "groups", "reference", "given" or "covariates"
    rows: tuple[str, ...] = ()  # the dependent rows that it has a null for
    any_values: bool = False  # whether it takes categories, and numbers on any scale
    pairwise: bool = False
    effects: bool = True
    asymptotic: bool = False
    slow: bool = False  # then its tables are small

    def load(self) -> type:
        """The hypothesis's class. That of a plugin in ``contrib/`` must be on the path."""
        module, _, name = self.source.partition(":")
        return getattr(import_module(module), name)


def _built_in(name: str) -> str:
    return f"edfcore_plugins.{name}:{name.title().replace('_', '')}"


def _variant(dice: Dice, *others: str) -> str:
    return dice.pick(*others) if dice.chance(0.2) else "default"


def _resolution(dice: Dice, step: float) -> Options:
    return {"resolution": dice.pick(step, "auto")} if dice.chance(0.2) else {}


def _normality(dice: Dice) -> Family:
    options = {"variant": _variant(dice, "published", "municands"), **_resolution(dice, 0.5)}
    return Family(
        source=_built_in("normality"),
        options=options,
        rows=() if "resolution" in options else (*_DEPENDENT, "residuals"),
    )


def _independence(dice: Dice) -> Family:
    variant = _variant(dice, "published")
    default = dice.allows(variant == "default")
    blocks = default and dice.chance(0.3)
    rows = _DEPENDENT if blocks else (*_DEPENDENT, "residuals")
    return Family(
        source=_built_in("independence"),
        options={"variant": variant},
        widths=(2, 5),
        needs="blocks" if blocks else "",
        orders=(2, 5),
        rows=rows if default else (),
        any_values=True,
        pairwise=default,
        asymptotic=not blocks,
    )


def _conditional(dice: Dice) -> Family:
    return Family(
        source=_built_in("conditional_independence"),
        widths=(2, 4),
        orders=(2, 2),
        needs=dice.pick("given", ""),
        rows=_DEPENDENT,
        any_values=True,
    )


def _homogeneity(dice: Dice) -> Family:
    return Family(
        source=_built_in("homogeneity"),
        needs=dice.pick("groups", "reference"),
        rows=_DEPENDENT,
        any_values=True,
        pairwise=True,
    )


def _radial(dice: Dice) -> Family:
    options = {"variant": _variant(dice, "published"), "center": dice.pick("estimate", 0.0)}
    return Family(
        source=_built_in(dice.pick("ellipticity", "isotropy")),
        options=options,
        widths=(2, 3),
        effects=options["variant"] == "default",
    )


def _sphere(dice: Dice) -> Family:
    law, widths, options = dice.pick(
        ("unit vectors", (2, 4), {}),
        ("normal", (2, 4), {"normalize": True}),
        ("normal", (2, 4), {"normalize": True}),
        ("degrees", (1, 2), {"input": "degrees", **_resolution(dice, 10)}),
        ("uniform", (1, 1), {"input": "radians"}),
        ("counts", (1, 1), {"input": "degrees", "period": 12, "resolution": 1}),
    )
    return Family(
        source=_built_in("sphere"),
        options={"variant": _variant(dice, "published"), **options},
        law=law,
        widths=widths,
        effects=False,
        asymptotic=True,
    )


def _hypercube(dice: Dice) -> Family:
    law, options = dice.pick(
        ("uniform", {"variant": _variant(dice, "published"), **_resolution(dice, 0.1)}),
        ("uniform", {"lower": -0.1, "upper": 1.0}),
        ("uniform", {"dependence": "any"}),
        ("dice", {"lower": 1, "upper": 6, "ranks": True}),
    )
    margins = "dependence" in options
    return Family(
        source=_built_in("hypercube"),
        options=options,
        law=law,
        orders=(1, 1) if margins else (1, 5),
        rows=_DEPENDENT if margins else ("series",),
        pairwise=True,
        asymptotic=not margins,
    )


def _product(dice: Dice) -> Family:
    law, marginals = dice.pick(
        ("normal", "norm"),
        ("normal", "norm(0, 1)"),
        ("normal", "laplace"),
        ("normal", None),
        ("normal", ["norm", None]),
        ("positive", "expon"),
        ("positive", "gamma(floc=0)"),
        ("positive", ["lognorm(floc=0)", "weibull_min(floc=0)"]),
        ("uniform", "uniform"),
    )
    return Family(
        source=_built_in("product"),
        options={"marginals": marginals, **_resolution(dice, 0.1)},
        law=law,
        widths=(2, 2) if isinstance(marginals, list) else (2, 3),
        pairwise=True,
    )


def _copula(dice: Dice) -> Family:
    options = {"family": dice.pick("gaussian", "clayton", "gumbel", "frank")}
    return Family(
        source="edfcore_copula:Copula",
        options=options,
        widths=(2, 3),
        orders=(2, 3),
        effects=False,
        slow=True,
    )


def _serial(dice: Dice) -> Family:
    options = {"lags": dice.between(1, 4)}
    return Family(
        source="edfcore_serial:Serial", options=options, widths=(1, 1), orders=(2, 2), effects=False
    )


def _model(dice: Dice) -> Family:
    counted = {"family": dice.pick("poisson", "negative_binomial")}
    name, law, options = dice.pick(
        ("StudentT", "normal", {}),
        ("GaussianMixture", "normal", {"components": dice.between(1, 2)}),
        ("CountColumns", "counts", counted),
        ("Regression", "normal", {}),
        ("Regression", "counts", counted),
        ("Regression", "dice", {"family": "binomial", "trials": 6}),
    )
    return Family(
        source=f"edfcore_models:{name}",
        options=options,
        law=law,
        widths=(1, 2),
        needs="covariates" if name == "Regression" else "",
        slow=True,
    )


def _own(dice: Dice) -> Family:
    return dice.pick(
        Family(source="combinations.plugins:Waits", law="positive", effects=False),
        Family(source="combinations.plugins:FittedNormals", widths=(1, 3), slow=True),
    )


_WEIGHTS: dict[Callable[[Dice], Family], float] = {
    _homogeneity: 22,
    _independence: 16,
    _normality: 13,
    _conditional: 9,
    _radial: 8,
    _hypercube: 8,
    _product: 6,
    _sphere: 5,
    _model: 5,
    _own: 4,
    _copula: 2,
    _serial: 2,
}


def draw_family(dice: Dice) -> Family:
    """A hypothesis and its options. Those that take the most kinds of table come most often."""
    return dice.weighted(_WEIGHTS)(dice)
