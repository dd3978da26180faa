"""A unit is converted, or refused where it matters."""

import astropy.table
import astropy.units as u
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import InputError
from reading import outcome, refusal, run
from small_table import NAMES, PINT, X


def test_isotropy_converts_quantities_to_one_unit():
    wanted = outcome(run(X, "isotropy"))
    for data in (
        astropy.table.QTable({"a": X[:, 0] * u.m, "b": 100 * X[:, 1] * u.cm}),
        {"a": PINT.Quantity(X[:, 0], "degC"), "b": PINT.Quantity(X[:, 1] + 273.15, "K")},
        xr.Dataset(
            {
                "a": ("row", PINT.Quantity(X[:, 0], "m")),
                "b": ("row", PINT.Quantity(X[:, 1] / 1000, "km")),
            }
        ),
    ):
        assert outcome(run(data, "isotropy")) == wanted


def with_units(*units):
    pairs = zip(NAMES, X.T, units, strict=True)
    return xr.Dataset({name: ("row", x, {"units": unit}) for name, x, unit in pairs})


def test_units_that_cannot_be_converted_are_refused_where_they_matter(tmp_path):
    clashing = {"a": X[:, 0] * u.m, "b": X[:, 1] * u.kg}
    for data in (clashing, with_units("m", "km"), astropy.table.Table(X, units=["m", "km"])):
        with pytest.raises(InputError, match="but the test needs it in 'm'"):
            run(data, "isotropy")
        assert outcome(run(data, "normality")) == outcome(run(X, "normality"))
    with pytest.raises(InputError, match="unit of center is unclear"):
        run({"a": X[:, 0] * u.m, "b": X[:, 1] * u.cm}, edfcore.get_hypothesis("isotropy", center=1))
    with_units("m", "km").to_netcdf(tmp_path / "data")
    assert "'b' is in 'km'" in refusal("isotropy", tmp_path / "data")


class InDegrees(edfcore.Hypothesis):
    name = "degrees"

    def transform(self, samples):
        return samples / 360 % 1

    def simulate(self, observed, size, rng):
        return rng.uniform(0, 360, (size, *observed.shape))

    def wanted_units(self, units):
        return ("degrees",) * len(units)


def test_a_hypothesis_gets_the_unit_that_it_names():
    wanted = outcome(run(np.degrees(X), InDegrees()))
    for data in (X * u.rad, PINT.Quantity(X, "radian"), (X * u.rad).to(u.hourangle)):
        assert outcome(run(data, InDegrees())) == wanted
    run(with_units("degrees_north", "degree_E"), InDegrees())
    for unit in ("radians", "degrees_C"):
        with pytest.raises(InputError, match=f"'b' is in '{unit}'"):
            run(with_units("deg", unit), InDegrees())


def test_the_sphere_converts_angles_and_refuses_a_label_that_conflicts():
    angles, degrees = 50 * X[:, 0], edfcore.get_hypothesis("sphere", input="degrees")
    assert outcome(run((angles * u.deg).to(u.rad), degrees)) == outcome(run(angles, degrees))
    with pytest.raises(InputError, match="needs it in 'degrees'"):
        run(xr.DataArray(angles, dims="row", attrs={"units": "rad"}), degrees)


@pytest.mark.parametrize(
    "hypothesis",
    [
        edfcore.get_hypothesis("hypercube", lower=-99, upper=99),
        edfcore.get_hypothesis("product", marginals="norm(0, 1)"),
    ],
)
def test_columns_of_different_units_can_not_share_their_numbers(hypothesis):
    with pytest.raises(InputError, match="are in 'm' and 'km', but share"):
        run(with_units("m", "km"), hypothesis)


def test_an_option_does_not_lose_its_unit_in_silence():
    with pytest.raises(InputError, match="upper takes plain numbers"):
        edfcore.get_hypothesis("hypercube", upper=2 * u.m)


def test_a_ranked_column_of_product_may_hold_durations():
    model = edfcore.get_hypothesis("product", marginals=["norm", None])
    frame = pd.DataFrame({"a": X[:, 0], "b": pd.to_timedelta(X[:, 1], unit="D")})
    assert outcome(run(frame, model)) == outcome(run(X, model))
