"""SciPy's own families, with the settings that their objects can carry."""

from copy import copy
from functools import cache
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from scipy.stats import rv_continuous

Settings: TypeAlias = tuple[tuple[str, object], ...]


def setting_names(family: "rv_continuous") -> list[str]:
    """What can be set on the family's object, as ``parameterization`` can on ``levy_stable``."""
    members = vars(type(family)).items()
    return sorted(key for key, item in members if key[0] != "_" and not callable(item))


def settings_of(family: "rv_continuous", **changes: object) -> Settings:
    """The settings that are not at SciPy's defaults, after these changes."""
    defaults = {**vars(type(family)), "parameterization": "S1"}  # it may be set on the class too
    now = {name: getattr(family, name) for name in setting_names(family)} | changes
    return tuple((name, value) for name, value in now.items() if value != defaults[name])


def is_stock(family: "rv_continuous") -> bool:
    """Whether the object is one of SciPy's, or a copy that differs only in its settings."""
    from scipy import stats

    stock = getattr(stats, family.name, None)
    if stock is None or type(stock) is not type(family):
        return False
    same = all(getattr(stock, key) == getattr(family, key) for key in ("a", "b", "xtol", "shapes"))
    return same and set(vars(family)) <= {*vars(stock), *setting_names(family)}


@cache
def stock_family(name: str, settings: Settings) -> "rv_continuous":
    """The family with just these settings, whatever is later set on SciPy's shared object."""
    from scipy import stats

    family: rv_continuous = getattr(stats, name)
    if not setting_names(family):
        return family
    family = copy(family)
    chosen = {**vars(type(family)), "parameterization": "S1", **dict(settings)}
    for key in setting_names(family):
        setattr(family, key, chosen[key])
    return family
