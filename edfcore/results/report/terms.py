"""The page's terms in plain words, each given once, where it is first needed."""

from collections.abc import Iterable

import xarray as xr

from edfcore.results.findings import has_groups, has_own_points
from edfcore.results.report import markup

_MEANINGS = {
    "p-value": "How often chance alone would give data this far from the hypothesis, if it were "
    "true. A small one shows that there is a departure, and not that it is large.",
    "Rejected": "The p-value is at most {level}, so the data speak against the hypothesis. Sound "
    "data are rejected by chance at most {level} of the time, unless a warning says otherwise.",
    "Sample": "One part of the data, such as a site or a week, which gets a test of its own.",
    "Discovery": "A sample whose p-value is small even for one among so many. On average, at most "
    "{level} of the discoveries are false: that is the false discovery rate.",
    "Tolerance": "The largest effect that was declared not to matter. Columns are beyond it or "
    "within it only where the data show so, and otherwise there are too few rows to say.",
    "At fault": "The hypothesis fails in this column, or in these columns taken together.",
    "Effect": "The size of the departure, which does not grow with the number of rows. 0 is none. "
    "{scale} Compare columns with columns, and pairs with pairs.",
    "95% interval": "The range in which the true effect is likely to lie.",
    "Adjusted p-value": "One that allows for the number of columns and sets that were looked at.",
    "Nothing found": "The data do not show a departure here. A small one may have been missed.",
    "Typical value": "The median, and in brackets the range of the middle half of the values. For "
    "a category, the commonest label and its share.",
    "Gaps": "Cells with no value.",
    "Share of the evidence": "How much of the case against the hypothesis comes from this row.",
    "Subset": "A set of columns, or of coordinates made from them. Its order is their number.",
    "Calibration": "How the p-values were found. Resamples are data simulated under the "
    "hypothesis, and the seed repeats them.",
}
_SCALE = (
    "For a column, 0.03 is a visible skew and 0.13 a strong one. For a pair, it is a little below "
    "the correlation, and 1 for two equal columns."
)
_SCALE_OF_GROUPS = (
    "Between two groups, a shift of half a standard deviation gives 0.23, and no overlap at all "
    "about 0.9."
)
_SCALE_OF_RESIDUALS = (
    "A pair's effect and its kind describe what is left of the two columns once the others that "
    "the hypothesis names are allowed for. It is a little below their partial correlation."
)
# The kinds of departure that are not plain words already.
_KINDS = {
    "right skew": "A long tail of high values.",
    "left skew": "A long tail of low values.",
    "heavy tails": "More extreme values than the hypothesis allows.",
    "light tails": "Fewer extreme values than the hypothesis expects.",
    "two modes": "The values gather around two peaks.",
    "tied values": "Many rows have exactly the same value.",
    "monotone, rising": "As one column goes up, so does the other.",
    "monotone, falling": "As one column goes up, the other goes down.",
    "curved, not monotone": "As one column goes up, the other turns round.",
    "changing spread": "How much one column varies depends on the other.",
    "changes with": "The two are linked in another way, or more strongly, as that column changes.",
    "only jointly": "The columns are related, though no fewer of them are shown to be.",
    "more spread": "The values vary more than in the other rows.",
    "less spread": "The values vary less than in the other rows.",
    "different": "They differ, in no simple way.",
    "unclear": "The departure has no simple shape.",
}


class Glossary:
    """Explains the terms of one page, and remembers which it has explained."""

    def __init__(self, result: xr.Dataset, alpha: float) -> None:
        scale = _SCALE_OF_GROUPS if has_groups(result) else _SCALE
        if has_own_points(result) and (result["order"] == 2).any():
            scale = _SCALE_OF_RESIDUALS
        self._left = {
            term: meaning.format(level=f"{100 * alpha:g}%", scale=scale)
            for term, meaning in _MEANINGS.items()
        } | {kind.capitalize(): meaning for kind, meaning in _KINDS.items()}

    def explain(self, *terms: str, kinds: Iterable[str] = ()) -> str:
        """The HTML for those of the terms, and of these kinds of departure, that are new."""
        said = tuple(set(kinds))
        used = [kind.capitalize() for kind in _KINDS if any(s.startswith(kind) for s in said)]
        new = [term for term in dict.fromkeys([*terms, *used]) if term in self._left]
        return markup.definitions({term: self._left.pop(term) for term in new})
