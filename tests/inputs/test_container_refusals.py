"""Unusable input is an `InputError`, never a raw exception."""

import io
from decimal import Decimal

import astropy.table
import astropy.units as u
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import edfcore
from edfcore import InputError, Residuals
from reading import run
from small_table import PINT, PLAIN, X, labelled

UNUSABLE = [
    [row * u.m for row in X],
    [[a * u.m, b * u.cm] for a, b in X],
    [PINT.Quantity(row, "m") for row in X],
    [np.ma.array([1, 2]), np.ma.array([1])],
    [[10**400, 1]] * 5,
    [[Decimal("sNaN"), 1]] * 5,
    [{"a": 1}] * 5,
    {"a": X, "b": X},
    {"a": 1},
    {"a": {1, 2, 3}},
    {},
    [],
    {1, 2},
    iter(X),
    object(),
    io.StringIO("a,b"),
    np.zeros(9, [("a", "f8", 2), ("b", "f8")]),
    np.zeros((9, 2), [("a", "f8")]),
    np.zeros((9, 2), "V4"),
    np.zeros((9, 2), "m8[Y]"),
    np.ma.masked_all((9, 2)),
    np.ma.masked,
    astropy.table.Table({"a": X, "b": X[:, 0]}),
    astropy.table.Table(),
    pa.table({"a": [[1], [2], [3]]}),
    pa.scalar(1),
    pl.DataFrame({"a": [{"x": 1}] * 5}),
    pl.col("a"),
    pd.DataFrame({"a": [np.ones(2)] * 5}),
    pd.DataFrame({"a": [pd.Timestamp(0), pd.Timestamp(1, tz="UTC")] * 5, "b": range(10)}),
    labelled(X, valid_range=[1, 2, 3]),
    labelled(X, scale_factor="large"),
    labelled(X.astype(str)),
    xr.DataArray(1.0),
]


@pytest.mark.parametrize("data", UNUSABLE, ids=range(len(UNUSABLE)))
def test_unusable_data_is_an_input_error(data):
    for options in ({}, {"by": "a"}, {"rows": edfcore.Counts("a")}):
        with pytest.raises(InputError):
            run(data, **options)


STRANGE = [
    X,
    [[1], [1, 2]] * 12,
    set(range(24)),
    iter(range(24)),
    pl.col("a"),
    {"a": 1},
    int,
    pl.Series([[1]] * 24),
    pd.Series([[1]] * 24),
]


@pytest.mark.parametrize("given", STRANGE, ids=range(len(STRANGE)))
def test_unusable_labels_are_an_input_error(given):
    for data in (PLAIN, X, PLAIN.to_xarray()):
        for options in ({"by": given}, {"rows": edfcore.Counts(given)}, {"rows": Residuals(given)}):
            with pytest.raises(InputError):
                run(data, **options)
