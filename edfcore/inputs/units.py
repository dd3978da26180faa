"""A column's unit: telling whether two are one, and converting to the one that a test needs."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400}

_NO_UNIT = ("", "1", "-", "none", "dimensionless", "unitless")
_ANGLES = {
    "degrees": r"((arc|angular|decimal)[ _]?)?(deg(rees?|s)?|°)"
    r"([ _]?([nsewt]|north|south|east|west|true)|[ _](from|clockwise)\b.*)?",
    "radians": r"rad(ians?)?",
}
_PREFIXES = {"nano": "n", "micro": "u", "µ": "u", "μ": "u", "milli": "m", "centi": "c"}
_PREFIXES |= {"deci": "d", "hecto": "h", "kilo": "k", "mega": "M", "giga": "G"}
_NAMES = {  # by symbol. Each may have a prefix, and a plural.
    **{"m": "meter|metre", "g": "gram|gramme", "s": "sec|second", "L": "l|liter|litre"},
    **{"min": "min|minute", "h": "hr|hour", "d": "day", "yr": "yr|year", "mol": "mole"},
    **{"K": "kelvin|deg(ree)?s?_?k", "degC": "celsius|(°|deg(ree)?s?_?)c(elsius)?"},
    **{"degF": "fahrenheit|(°|deg(ree)?s?_?)f(ahrenheit)?", "%": "percent", "bar": "bar"},
    **{"Pa": "pascal", "N": "newton", "J": "joule", "W": "watt", "V": "volt", "Hz": "hertz"},
    **{"A": "amp|ampere", "ft": "foot|feet", "in": "inch|inche", "lb": "lb|pound", "mi": "mile"},
}
_FACTOR = re.compile(r"(/|\bper )? *([^\s\d/*.·^-]+)(?:\^|\*\*)? ?(-?\d+)?")


@attrs.frozen(eq=False)
class Unit:
    """A column's unit. Only that of a quantity can `convert(values, unit)`.

    A mere label may be left from before the values were converted, as ``numpy.deg2rad`` leaves
    one, so it is never acted on.
    """

    text: str = ""
    convert: Callable[[Floats, str], Floats] | None = None

    @classmethod
    def of(cls, text: object, convert: Callable[[Floats, str], Floats] | None = None) -> "Unit":
        """The unit that an attribute gives, which may say that there is none."""
        text = text.decode(errors="replace") if isinstance(text, bytes) else text
        if not isinstance(text, str) or text.strip().lower() in _NO_UNIT:
            return cls()
        angles = (name for name in _ANGLES if re.fullmatch(_ANGLES[name], text.strip(), re.I))
        return cls(next(angles, text.strip()), convert)

    @property
    def symbol(self) -> str:
        """One spelling for all of its own: ``m/s`` and ``meters per second`` are ``m s-1``."""
        text = re.sub(r"(?i)\b(deg(?:ree)?s?) ", r"\1_", self.text).replace("²", "2")
        text = text.replace("³", "3")
        if re.search(r"[\d()]", _FACTOR.sub("", text)):  # a scale or a bracket
            return text
        powers: Counter[str] = Counter()
        for divides, word, power in _FACTOR.findall(text):
            powers[_symbol(word)] += int(power or 1) * (-1 if divides else 1)
        return " ".join(f"{s}{'' if k == 1 else k}" for s, k in sorted(powers.items()))


def _symbol(word: str) -> str:
    prefix = next((name for name in _PREFIXES if word.lower().startswith(name)), "")
    splits = [("", word), (_PREFIXES.get(prefix, ""), word[len(prefix) :])]
    if word[0] in "numcdhkMG":
        splits.append((word[0], word[1:]))
    for start, rest in splits:
        for symbol, names in _NAMES.items():
            if rest == symbol or re.fullmatch(f"({names})s?", rest, re.IGNORECASE):
                return start + symbol
    return word


def conversion(
    names: Sequence[str], units: Sequence[Unit], wanted: Callable[[tuple[str, ...]], Sequence[str]]
) -> tuple[Floats, Floats] | None:
    """Each column's factor and offset, or None if all are in the units that are `wanted`."""
    if not any(unit.text for unit in units):
        return None
    first_spelling = {unit.symbol: unit.text for unit in reversed(units)}
    targets = wanted(tuple(first_spelling[unit.symbol] for unit in units))
    lines = [_line(*each) for each in zip(names, units, map(Unit.of, targets), strict=True)]
    factors, offsets = np.array(lines).T
    return None if set(lines) == {(1, 0)} else (factors, offsets)


def _line(name: str, unit: Unit, target: Unit) -> tuple[float, float]:
    if not unit.text or not target.text or unit.symbol == target.symbol:
        return 1.0, 0.0
    conflict = f"Column {name!r} is in {unit.text!r}, but the test needs it in {target.text!r}."
    if unit.convert is None:
        raise InputError(
            f"{conflict} Convert the values if they need it, and then correct or delete the "
            "column's unit; or set the hypothesis to that unit, if it has such an option."
        )
    try:
        zero, one, two = unit.convert(np.arange(3.0), target.text)
    except (ValueError, TypeError, AttributeError):  # pint's errors derive from the last two
        raise InputError(f"{conflict} One can't be converted to the other.") from None
    if not np.isclose(two - one, one - zero, rtol=1e-9, atol=0):
        raise InputError(f"{conflict} One is logarithmic, so convert the column first.")
    return one - zero, zero
