"""Which pictures of a diagnosis matter."""

import xarray as xr

from edfcore.results.findings import has_groups, has_own_points
from edfcore.results.plots import sample
from edfcore.results.plots.directions import has_directions
from edfcore.results.plots.distances import has_distances
from edfcore.results.plots.parts import has_parts
from edfcore.results.plots.qq import has_quantiles
from edfcore.results.summary.diagnosis import ranked_faults, rows_explain

Picture = tuple[str, sample.Columns | None]  # a kind, and its columns

_MOST_SETS = 4  # that get a picture of their own
_MOST_TRIED = 100


def most_telling(found: xr.Dataset) -> list[Picture]:
    """A few pictures of one sample that can be drawn, the most telling first. Never none."""
    if has_directions(found) and not found["at_fault"].any():
        return [("directions", None)]
    faults = ranked_faults(found)
    candidates = (_of_set(found, sample.columns_of(found, i)) for i in faults[:_MOST_TRIED])
    own = [picture for picture in candidates if picture]
    many = len(own) > _MOST_SETS
    sized = found["effect"].notnull() & (found["order"] <= 2)
    pairs = int((sized & (found["order"] == 2)).sum())
    # A matrix of one pair, or of a few single columns, adds nothing to their own pictures.
    matrix: list[Picture] = [("effects", None)] if pairs > 1 or (many and sized.any()) else []
    pictures = [*matrix, *own[:_MOST_SETS]] if many else [*own, *matrix]
    if pairs > 1 and has_own_points(found):
        pictures = [("graph", None), *own[:_MOST_SETS]]
    if not len(faults):  # show how the nearest miss looks
        nearest = [*sample.strongest(found, 1)[:1], *sample.strongest(found, 2)[:1]]
        pictures += [picture for columns in nearest if (picture := _of_set(found, columns))]
    if has_distances(found) and (found["stands_out"].any() or has_quantiles(found).any()):
        leads = rows_explain(found) or (not len(faults) and found["stands_out"].any())
        pictures.insert(0 if leads else len(pictures), ("distances", None))
    return pictures or [("dependogram", None)]


def _of_set(found: xr.Dataset, columns: sample.Columns) -> Picture | None:
    if has_own_points(found) and not sample.is_drawn_as_tested(found, columns):
        return None
    if has_parts(found, columns):
        return "groups", columns
    if has_groups(found):
        return None
    if len(columns) == 1 and has_quantiles(found)[columns[0]]:
        return "qq", columns
    return ("scatter", columns) if len(columns) in (2, 3) else None
