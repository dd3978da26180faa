"""The data of release 830547f's records. Changing a value here voids them."""

import numpy as np
import pandas as pd
import xarray as xr

from tests.releases.samples import sample


def normal(n, p=3, start=0):
    """Nearly normal and nearly independent columns, so that p-values are off their floor."""
    values = sample("normality", n, p, start=100 + start).round(6)
    return pd.DataFrame(values, columns=list("abcdefghijkl"[:p]))


def uniform(n, p=3):
    return pd.DataFrame(sample("hypercube", n, p, start=50).round(6), columns=list("abcd"[:p]))


def directions(n):
    return sample("sphere", n, start=60)


def waits(n, p=2):
    return -np.log(uniform(n, p))


def skewed(table):
    """With a fault in b, for a diagnosis to name."""
    return table.assign(b=np.exp(0.8 * table["b"]).round(6))


def linked(table, strength=0.8):
    """With b following a."""
    return table.assign(b=(table["b"] + strength * table["a"]).round(6))


def chain(n):
    """Links from a to b and from b to c, and none from a to c."""
    table = linked(normal(n, start=1))
    return table.assign(c=(table["c"] + 0.6 * table["b"] ** 2).round(6))


def with_category(table):
    """With c cut into three labels."""
    return table.assign(c=np.array(["low", "mid", "top"])[np.digitize(table["c"], [-0.3, 0.8])])


def with_gaps(table):
    """With a seventh of a and a fifth of b missing."""
    row = np.arange(len(table))
    return table.assign(a=table["a"].where(row % 7 != 3), b=table["b"].where(row % 5 != 1))


def in_groups(table, shift=0.0, count=2):
    """With the column site, whose groups follow each other. In the last, b is shifted."""
    codes = np.arange(len(table)) * count // len(table)
    moved = (table["b"] + shift * (codes == count - 1)).round(6)
    return table.assign(b=moved, site=np.array(["north", "south", "west"])[codes])


def series(table, memory=0.5):
    """With each row like the one before, and the same variance."""
    values = table.to_numpy().copy()
    for i in range(1, len(values)):
        values[i] = memory * values[i - 1] + np.sqrt(1 - memory**2) * values[i]
    return pd.DataFrame(values.round(6), columns=table.columns)


def clustered(table, size=4):
    """With the column subject, whose rows share a part of their values."""
    subject = np.arange(len(table)) // size
    shared = normal(subject[-1] + 1, table.shape[1], start=9).to_numpy()[subject]
    return (0.8 * table + 0.6 * shared).round(6).assign(subject=subject)


def ranked(table):
    """With uniform margins, but for a slight departure in a."""
    u = (table.rank() - 0.5) / len(table)
    return u.assign(a=u["a"] ** 1.15).round(6)


def stack(*tables):
    """A batch along the dimension cell."""
    coords = {"feature": list(tables[0])}
    return xr.DataArray([table.to_numpy() for table in tables], coords, ("cell", "obs", "feature"))


def log(n=40):
    """Three weeks of rows. In the last, b has risen."""
    table = in_groups(normal(3 * n, start=3), 1.2, 3).drop(columns="site")
    return table.assign(week=pd.Timestamp("2024-01-01") + pd.to_timedelta(table.index // n, "W"))
