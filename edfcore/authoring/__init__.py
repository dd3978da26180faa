"""What the built-in hypotheses are made with, for the authors of others.

It has a base class for each of three kinds of null. It also has option validators, checks of rank
and ties, rounding, thinning, notes for the user, and the array types.
"""

from edfcore.authoring.checks import (
    duplicate_notes,
    has_ties,
    largest_ties,
    require_columns,
    untied,
)
from edfcore.authoring.collinearity import collinear_notes, full_rank, require_full_rank
from edfcore.authoring.covariates import design_matrix
from edfcore.authoring.digits import last_places
from edfcore.authoring.distortion import tie_notes
from edfcore.authoring.moment_hypothesis import MomentHypothesis
from edfcore.authoring.options import (
    Numbers,
    Resolution,
    as_resolution,
    numbers_field,
    one_of,
    per_column,
    restricted,
    whole_number,
)
from edfcore.authoring.permutations import PermutationHypothesis
from edfcore.authoring.ranks import permuted_blocks, permuted_columns, unit_ranks
from edfcore.authoring.residuals import negligible_leverage
from edfcore.authoring.rounding import (
    in_canonical_order,
    redrawn_in_place,
    spread_normally,
    spread_uniformly,
    stated_steps,
    steps_of,
)
from edfcore.authoring.series import slow_cosines
from edfcore.authoring.shapes import ShapeOnlyHypothesis
from edfcore.authoring.thinning import thinned, thinned_rows, thinning_size
from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.notes import Note
from edfcore.base.wording import argument, option
from edfcore.contract.moments import Moments
from edfcore.contract.reference import as_reference
from edfcore.contract.ties import lumpiness

__all__ = [
    "Floats",
    "Ints",
    "Mask",
    "MomentHypothesis",
    "Moments",
    "Note",
    "Numbers",
    "PermutationHypothesis",
    "Resolution",
    "ShapeOnlyHypothesis",
    "argument",
    "as_reference",
    "as_resolution",
    "collinear_notes",
    "design_matrix",
    "duplicate_notes",
    "full_rank",
    "has_ties",
    "in_canonical_order",
    "largest_ties",
    "last_places",
    "lumpiness",
    "negligible_leverage",
    "numbers_field",
    "one_of",
    "option",
    "per_column",
    "permuted_blocks",
    "permuted_columns",
    "redrawn_in_place",
    "require_columns",
    "require_full_rank",
    "restricted",
    "slow_cosines",
    "spread_normally",
    "spread_uniformly",
    "stated_steps",
    "steps_of",
    "thinned",
    "thinned_rows",
    "thinning_size",
    "tie_notes",
    "unit_ranks",
    "untied",
    "whole_number",
]
