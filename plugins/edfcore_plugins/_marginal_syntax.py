"""Reading the option ``marginals``, from SciPy objects or from text."""

import ast
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING

import attrs
import numpy as np

from edfcore import InputError
from edfcore_plugins._families import is_stock, setting_names, settings_of
from edfcore_plugins._marginals import Marginal, parameter_names

if TYPE_CHECKING:
    from scipy.stats import rv_continuous, rv_discrete

_FORMS = (
    'Give a frozen SciPy distribution or text such as "norm(0, 1)" if it is known, a SciPy family '
    'or text such as "norm" or "gamma(floc=0)" to fit it, or None to rank the column.'
)


def read_marginals(value: object) -> tuple[Marginal | None, ...] | Marginal | None:
    """One marginal for every column, or a tuple with one for each."""
    if not isinstance(value, str | list | tuple | np.ndarray):
        return _from_object(value)
    items = [value] if isinstance(value, str) else list(value)
    # The command line splits at every comma, also at those inside brackets.
    split = any(isinstance(item, str) and item.count("(") != item.count(")") for item in items)
    if split:
        items = [",".join(map(str, items))]
    found: list[Marginal | None] = []
    for item in items:
        found += _from_text(item) if isinstance(item, str) else [_from_object(item)]
    if not found:
        raise InputError(f"marginals is empty. {_FORMS}")
    return found[0] if len(found) == 1 and (split or isinstance(value, str)) else tuple(found)


def _from_object(given: object) -> Marginal | None:
    if given is None or isinstance(given, Marginal):
        return given
    from scipy import stats

    if isinstance(given, stats.rv_histogram):  # already a law, though SciPy does not freeze it
        given = given()
    if hasattr(given, "dist") and hasattr(given, "args") and hasattr(given, "kwds"):
        return _known(_fitted(given.dist), given.args, given.kwds)
    return _fitted(given)


def _from_text(text: str) -> list[Marginal | None]:
    try:
        tree = ast.parse(text.strip(), mode="eval").body
        nodes = tree.elts if isinstance(tree, ast.Tuple) else [tree]
        return [_from_node(node) for node in nodes]
    except InputError:
        raise
    except (SyntaxError, ValueError):
        raise InputError(f"The marginal {text!r} can't be read. {_FORMS}") from None


def _from_node(node: ast.expr) -> Marginal | None:
    if not isinstance(node, ast.Call):
        name = ast.unparse(node)
        return None if name.lower() == "none" else _fitted(_named(name))
    family = _named(ast.unparse(node.func))
    args = [float(ast.unparse(argument)) for argument in node.args]
    texts = {str(item.arg): ast.unparse(item.value) for item in node.keywords}
    settings = {key: ast.literal_eval(texts[key]) for key in setting_names(family) if key in texts}
    keywords = {key: float(text) for key, text in texts.items() if key not in settings}
    whole, names = _fitted(family, **settings), parameter_names(family)
    if settings and not args and not keywords:
        return whole
    held = {name: keywords[f"f{name}"] for name in names if f"f{name}" in keywords}
    if not held:
        return _known(whole, args, keywords)
    if args or len(held) < len(keywords):
        raise InputError(
            f"The marginal {ast.unparse(node)!r} mixes two forms. To fix some parameters and fit "
            f"the others, use only {', '.join('f' + name for name in names)}."
        )
    if len(held) == len(names):
        return _known(whole, (), held)
    if not np.isfinite(list(held.values())).all() or held.get("scale", 1) <= 0:
        raise InputError(f"The marginal {ast.unparse(node)!r} needs finite values, and fscale > 0.")
    if whole.in_s1 and held.get("alpha") == 1:
        raise InputError(
            f"The marginal {ast.unparse(node)!r} can't be fitted, since at alpha = 1 its scale "
            "shifts it too. Add parameterization='S0'."
        )
    return attrs.evolve(whole, fixed=tuple(held.items()))


def _named(name: str) -> "rv_continuous | rv_discrete":
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    families = {key: item for key, item in vars(stats).items() if isinstance(item, kinds)}
    if name not in families:
        close = "".join(f" Did you mean {m!r}?" for m in get_close_matches(name, families, n=1))
        raise InputError(f"scipy.stats has no distribution {name!r}.{close} {_FORMS}")
    return families[name]


def _fitted(family: object, **changes: object) -> Marginal:
    """The family with every parameter free: SciPy's by name and settings, or the user's itself."""
    from scipy import stats

    if isinstance(family, stats.rv_discrete):
        raise InputError(
            f"The marginal {family.name} is discrete, and the test needs continuous ones. Give "
            "None for that column: it is then ranked, which is exact with ties."
        )
    if not isinstance(family, stats.rv_continuous):
        raise InputError(f"A marginal can't be a {type(family).__name__} object. {_FORMS}")
    if not is_stock(family):
        return Marginal(family)
    if family.name == "vonmises":
        raise InputError(
            "SciPy's vonmises is circular, so its cdf leaves [0, 1]. Use vonmises_line, with "
            "angles within π of its location."
        )
    settings = settings_of(family, **changes)
    if (form := dict(settings).get("parameterization", "S0")) != "S0":
        raise InputError(f"The parameterization of levy_stable is 'S0' or 'S1'; got {form!r}.")
    return Marginal(family.name, settings=settings)


def _known(whole: Marginal, args: Sequence[float], keywords: Mapping[str, float]) -> Marginal:
    family, names = whole.family, parameter_names(whole.family)
    given = dict(zip(names, args, strict=False))
    values = {"loc": 0.0, "scale": 1.0, **given, **keywords}
    complete = set(values) == set(names) and len(args) <= len(names) and not given.keys() & keywords
    if not complete or any(np.ndim(value) for value in values.values()):
        raise InputError(
            f"The marginal {family.name} takes one number each for {', '.join(names)}; got "
            f"{[*args, *(f'{key}={value}' for key, value in keywords.items())]}."
        )
    marginal = attrs.evolve(whole, fixed=tuple((name, float(values[name])) for name in names))
    finite = np.isfinite([values["loc"], values["scale"]]).all()
    if not finite or np.isnan(family.support(**values)).any():
        raise InputError(f"The parameters of {marginal} are not valid. See SciPy's page on it.")
    return marginal
