"""What a release's records keep of a result, and how closely a result must match."""

import json
from pathlib import Path

import numpy as np

DATA = Path(__file__).parents[1] / "data"

# name: (significant digits kept, relative tolerance, absolute tolerance)
_COUNTED = (10, 1e-8, 0)  # a share of the resamples
NUMBERS = {
    "pvalue": _COUNTED,
    "adjusted_pvalue": _COUNTED,
    "subset_pvalue": (6, 1e-4, 1e-9),  # interpolated between replicates in single precision
    "statistic": (7, 1e-5, 1e-8),
    "effect": (6, 1e-4, 1e-6),
}
_PVALUES = ("pvalue", "adjusted_pvalue", "subset_pvalue")
_CLEARLY_BELOW, _CLEARLY_ABOVE = 0.05 / 2.5, 0.05 * 2.5
_EXACT = ("n", "n_dropped", "at_fault", "departure", "odd_group")


def recorded(release, name):
    """A file of records. An entry that is a name stands for the same answer as under that name."""
    found = json.loads((DATA / release / f"{name}.json").read_text("utf-8"))
    return {key: found[value] if isinstance(value, str) else value for key, value in found.items()}


def rounded(values, digits):
    return [None if np.isnan(v) else float(f"{v:.{digits}g}") for v in values.ravel()]


def _labels(coordinate):
    return [str(label) for label in coordinate.values.ravel()]


def answer(result):
    """The findings as plain values, without notes, messages or the version."""
    result = result.compute()
    batch = result["n"]
    found = {
        "rows": result.attrs["rows"],
        "subset": _labels(result["subset"]),
        "view": _labels(result["view"]),
        "dims": list(batch.dims),
        "coords": {
            str(name): [str(coordinate.dtype), *_labels(coordinate)]
            for name, coordinate in sorted(batch.coords.items())
        },
    }
    found |= {name: result[name].values.ravel().tolist() for name in _EXACT if name in result}
    for name, (digits, _, _) in NUMBERS.items():
        if name in result:
            found[name] = rounded(result[name].values, digits)
    if "at_fault" in result:
        found["levels"] = json.loads(result["observed"].attrs.get("levels", "{}"))
        rows = _labels(result["row"])
        found["row"] = [len(rows), rows[0], rows[-1]]
    return found


def assert_same(found, expected):
    """Everything that was recorded is found again."""
    exact = expected.keys() - NUMBERS.keys()
    assert {key: found.get(key) for key in exact} == {key: expected[key] for key in exact}
    for name in expected.keys() & NUMBERS.keys():
        _, rtol, atol = NUMBERS[name]
        now, before = (np.array(values[name], dtype=float) for values in (found, expected))
        np.testing.assert_allclose(now, before, rtol, atol, err_msg=name, strict=True)


def assert_same_in_views(found, expected, released_views):
    """The released views come first, as they were. So is all else but the p-values."""
    assert found["view"][: len(released_views)] == released_views
    by_view = np.reshape(found["statistic"], (-1, len(found["view"])))
    assert_same(
        found | {"statistic": by_view[:, : len(released_views)].ravel()},
        {key: value for key, value in expected.items() if key not in _PVALUES},
    )


def changed_verdicts(found, expected):
    """The name and the place of each p-value that was clear of 5%, and is on its other side."""
    changed = []
    for name in _PVALUES:
        now, before = (np.array(values[name], dtype=float) for values in (found, expected))
        np.testing.assert_array_equal(np.isnan(now), np.isnan(before), name, strict=True)
        clear = (before <= _CLEARLY_BELOW) | (before >= _CLEARLY_ABOVE)
        changed += [(name, i) for i in np.flatnonzero(clear & ((now <= 0.05) != (before <= 0.05)))]
    return changed
