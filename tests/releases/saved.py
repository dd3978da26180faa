"""What the records keep of a saved result or null table."""

import warnings

import xarray as xr

import edfcore
from tests.releases.answers import DATA, answer
from tests.releases.samples import sample

_KINDS = (
    "qq scatter groups histogram distances effects graph directions pvalues windows dependogram "
    "pairs"
)


def path(release, name):
    return DATA / release / "saved" / f"{name}.nc"


def contents(result):
    """Each variable's dimensions, shape and type, and the attributes' names."""
    variables = {
        str(name): f"{variable.dtype}{dict(variable.sizes)}".replace("'", "")
        for name, variable in result.variables.items()
    }
    return {"variables": variables, "attributes": list(result.attrs)}


def totals(result):
    """The sum of each variable of floats, which stands for its values."""
    floats = {name: value for name, value in result.data_vars.items() if value.dtype.kind == "f"}
    return {str(name): float(f"{float(value.sum()):.9g}") for name, value in floats.items()}


def _draws(result, kind):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    try:
        result.edf.plot(kind)
    except (edfcore.InputError, IndexError):  # the second for "groups" of one column of angles
        return False
    finally:
        plt.close("all")
    return True


def save_diagnosis(release, name, result):
    """Save it, and return its record."""
    result.edf.save(path(release, name))
    kinds = [kind for kind in _KINDS.split() if _draws(result, kind)]
    return {"answer": answer(result), "kinds": kinds, "totals": totals(result)} | contents(result)


def run_with(table):
    """Five samples, so that the p-values cover much of the table."""
    samples = [sample(table.hypothesis, table.n, table.p, start=k) for k in range(5)]
    data = xr.DataArray(samples, dims=("k", "i", "j"))
    dims = {"sample_dim": "i", "feature_dim": "j"}
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        return edfcore.edf_test(data, table.hypothesis, null=table, rows="independent", **dims)


def save_tables(release, tables):
    """Simulate and save each of ``{name: (hypothesis, n, p)}``, and return their records."""
    found = {}
    for name, test in tables.items():
        table = edfcore.simulate_null(*test, n_resamples=49, rng=0)
        table.save(path(release, name))
        found[name] = answer(run_with(table))
        del found[name]["statistic"]  # it does not come from the table
    return found
