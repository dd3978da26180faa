"""A record of a whole result: every variable and attribute, and the words of its warnings."""

import warnings

import numpy as np

import edfcore
from tests.releases.answers import NUMBERS, rounded

_OTHER_NUMBERS = NUMBERS["effect"]
_OF_THE_VERSION = ("provenance", "provenance_checksum", "edfcore_version", "format_version")
_OF_ROWS = {"row", "reference_row"}


def _plain(value):
    return value.item() if isinstance(value, np.generic) else value


def _totals(values):
    """Four sums that stand for a number in each row. The last two tell the signs and the order."""
    sizes, places = np.abs(np.nan_to_num(values)), np.linspace(1, 2, len(values))
    return np.array([np.isnan(values).sum(), sizes.sum(), sizes @ (values > 0), sizes @ places])


def _values(name, variable):
    values, of_rows = variable.values.ravel(), _OF_ROWS & set(variable.dims)
    if values.dtype.kind == "f" or (of_rows and values.dtype.kind in "biu"):
        numbers = _totals(values.astype(float)) if of_rows else values
        return {"numbers": rounded(numbers, NUMBERS.get(name, _OTHER_NUMBERS)[0])}
    exact = values[[0, -1]] if of_rows else values
    return {"exact": exact.tolist() if exact.dtype.kind in "biu" else list(map(str, exact))}


def whole(result):
    """Plain values by the variable's name, with ``"attribute ..."`` for each attribute."""
    found = {f"attribute {name}": _plain(value) for name, value in result.attrs.items()}
    for name, variable in result.variables.items():
        found[name] = {"sizes": [*map(list, variable.sizes.items())], **_values(name, variable)}
        found |= {f"attribute {name}.{key}": _plain(own) for key, own in variable.attrs.items()}
    return {
        key: value
        for key, value in found.items()
        if key.removeprefix("attribute ").partition(".")[0] not in _OF_THE_VERSION
    }


def with_warnings(call):
    """The record of what `call` returns, and what it warns of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", edfcore.EdfWarning)
        result = call().compute()
    said = [str(each.message) for each in caught if issubclass(each.category, edfcore.EdfWarning)]
    return whole(result) | {"warnings": said}


def _agree(name, now, before):
    if not (isinstance(before, dict) and "numbers" in before):
        return now == before
    if not isinstance(now, dict) or now.keys() != before.keys() or now["sizes"] != before["sizes"]:
        return False
    _, rtol, atol = NUMBERS.get(name, _OTHER_NUMBERS)
    now, before = (np.array(each["numbers"], dtype=float) for each in (now, before))
    return np.allclose(now, before, rtol, atol, equal_nan=True)


def differences(found, expected):
    """Each part of a record that is not found again: as it is, and as it was. More may be found."""
    return {
        name: {"now": found.get(name), "released": before}
        for name, before in expected.items()
        if not _agree(name, found.get(name), before)
    }
