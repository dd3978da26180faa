"""The table that the tests of containers share."""

from pathlib import Path

import numpy as np
import pandas as pd
import pint
import xarray as xr

FAULTS = Path(__file__).parents[1] / "data" / "faults"
NAMES = ["a", "b"]
PINT = pint.UnitRegistry()
X = np.random.default_rng(0).normal(size=(24, 2))
PLAIN = pd.DataFrame(X, columns=NAMES)
ORDER = np.random.default_rng(1).integers(0, 4, 24)


def labelled(values, **attributes):
    return xr.DataArray(values, dims=("row", "column"), attrs=attributes)
