"""The bundled example: measurements of penguins near Palmer Station, Antarctica.

The data are in the public domain (CC0). Kristen Gorman, Tony Williams and William Fraser
collected them with the Palmer Station Long Term Ecological Research programme. Allison Horst,
Alison Hill and Kristen Gorman prepared this table for the ``palmerpenguins`` package.
"""

from pathlib import Path

import pandas as pd

__all__ = ["load_penguins", "penguins_path"]


def penguins_path() -> Path:
    """Give the path of the bundled ``penguins.csv``, the file behind `load_penguins`."""
    return Path(__file__).with_name("penguins.csv")


def load_penguins() -> pd.DataFrame:
    """Load the Palmer penguins, one bird a row.

    Returns
    -------
    pandas.DataFrame
        344 rows of ``species``, ``island``, ``bill_length_mm``, ``bill_depth_mm``,
        ``flipper_length_mm``, ``body_mass_g``, ``sex`` and ``year``. Two birds were not
        measured, so a test of the measurements needs ``nan_policy="omit"``.

    References
    ----------
    Gorman, Williams and Fraser (2014), PLoS ONE 9(3), e90081, for the measurements.
    Horst, Hill and Gorman (2020), ``palmerpenguins``, for the table, which is CC0.

    Examples
    --------
    >>> load_penguins().shape
    (344, 8)
    """
    return pd.read_csv(penguins_path())
