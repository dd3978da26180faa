"""What a batch shows once its size is allowed for: its discoveries, and its real warnings."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import counted
from edfcore.base.notes import Note, Severity, introduced
from edfcore.base.wording import Text, argument
from edfcore.calibration.small_pvalues import EXCEEDANCES


@attrs.frozen
class Check:
    """A check behind a warning, which chance alone sets off in a `share` of sound samples."""

    share: float
    finding: str


CHECKS = {  # by the code of the warning
    "alike_rows": Check(0.003, "correlated rows"),
    "uneven_gaps": Check(0.002, "gaps that are not at random"),
    "trend": Check(0.0005, "a trend"),
    "cycle": Check(0.003, "a cycle"),
    "heavy_tails": Check(0.01, "heavy tails"),
}


@attrs.frozen(eq=False)
class Discoveries:
    """A batch's p-values, with the false discovery rate held at `alpha`. NaN is not tested."""

    pvalues: Floats
    alpha: float = 0.05
    method: str = "bh"
    settings: Mapping[Hashable, Any] = attrs.field(factory=dict)  # the result's attributes

    @classmethod
    def of(cls, result: xr.Dataset, alpha: float) -> "Discoveries":
        """Those of the headline, in the shape of ``result["n"]``."""
        headline = result["pvalue"].sel(rule="adaptive").transpose(*result["n"].dims)
        return cls(headline.values, alpha, "bh", result.attrs)

    @property
    def tested(self) -> int:
        """How many samples have a p-value."""
        return int(np.count_nonzero(~np.isnan(self.pvalues)))

    @property
    def _factor(self) -> float:
        """What the smallest p-value is multiplied by."""
        count = max(self.tested, 1)
        return count * float(np.sum(1 / np.arange(1, count + 1)) if self.method == "by" else 1)

    @property
    def adjusted(self) -> Floats:
        """By the step-up procedure of Benjamini and Hochberg, or of Benjamini and Yekutieli."""
        flat = np.ravel(self.pvalues)
        rising = np.argsort(flat, kind="stable")[: self.tested]
        scaled = flat[rising] * (self._factor / np.arange(1, len(rising) + 1))
        adjusted = np.full(flat.shape, np.nan)
        adjusted[rising] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
        return adjusted.reshape(np.shape(self.pvalues))

    @property
    def found(self) -> Mask:
        """The discoveries."""
        return np.asarray(self.adjusted <= self.alpha)

    @property
    def unadjusted(self) -> Mask:
        """The samples that would be rejected if each stood alone."""
        return np.asarray(self.pvalues <= self.alpha)

    @property
    def cutoff(self) -> float:
        """The p-value at or below which a sample is a discovery."""
        found = self.found
        bound = self.alpha * max(int(found.sum()), 1) / self._factor
        return float(np.max(self.pvalues[found], initial=bound))

    @property
    def held_back(self) -> Mask:
        """The samples so near the floor that a smaller p-value might make them discoveries."""
        near = self.pvalues < (EXCEEDANCES + 0.5) * self.settings["min_pvalue"]
        return np.asarray(near & ~self.found & (self._fewest > 1))

    @property
    def _fewest(self) -> int:
        """How many samples at the floor it takes to make any discovery."""
        return int(np.ceil(self.settings["min_pvalue"] * self._factor / self.alpha - 1e-9))

    def headline(self) -> str:
        """How many discoveries there are."""
        return (
            f"Discoveries at a false discovery rate of {100 * self.alpha:g}%: "
            f"{int(self.found.sum()):,} of {counted(self.tested, 'sample')}."
        )

    def by_chance(self) -> str:
        """How many rejections, before any adjustment, a batch with no departure would have."""
        expected = self.alpha * self.tested
        about = f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"
        return f"Chance alone would reject about {about}."

    def floor_warning(self) -> str:
        """What the floor of the p-values may hold back, with the remedy. Empty if nothing."""
        unresolved, some = int(self.held_back.sum()), self.found.any()
        if self._fewest <= 1 or not self.tested or (some and not unresolved):
            return ""
        if some:
            held = f"{counted(unresolved, 'more sample')} may be held back by it"
        else:
            held = f"nothing can be discovered unless at least {self._fewest:,} samples depart"
        floor, needed = self.settings["min_pvalue"], self.alpha / self._factor
        if self.settings.get("few_outcomes"):
            return Note(
                "few_outcomes",
                f"With {self.tested:,} tests and no p-value below {floor:.3g}, {held}.",
                "The nulls have so few outcomes that only more rows, or more clusters, would help.",
            )
        step = 10 ** np.floor(np.log10(needed))
        low_enough = Text(f"{np.floor(needed / step + 1e-9) * step:.0e}")
        return Note(
            "resampling_floor",
            f"With {self.tested:,} tests and a Monte Carlo floor of {floor:.3g}, {held}.",
            "Run the test with " + argument("min_pvalue", low_enough) + ".",
        )


@attrs.frozen
class Alarms:
    """The warnings of a batch's samples, by their flat places, without those that chance explains.

    A check's warnings all stand if they are more than chance gives. Otherwise they stand only in
    the samples that a reader would act on, where the fault may be the cause of the p-value.
    """

    standing: list[list[Note]]
    by_chance: dict[Check, list[int]]

    @classmethod
    def of(cls, notes: Iterable[Iterable[Note]], discoveries: Discoveries) -> "Alarms":
        """From each sample's notes, in the order of the p-values."""
        standing = [[note for note in own if note.severity is Severity.WARNING] for own in notes]
        pvalues = np.ravel(discoveries.pvalues)
        smallest = np.fmin.reduce(pvalues, initial=discoveries.alpha)
        acted_on = np.ravel(discoveries.found) | (pvalues <= smallest)
        places = defaultdict(list)
        for i, own in enumerate(standing):
            for code in {note.code for note in own}:
                places[code].append(i)
        by_chance = {}
        for code, check in CHECKS.items():
            expected = check.share * discoveries.tested
            excused = [i for i in places[code] if not acted_on[i]]
            if excused and len(places[code]) <= expected + 3 * np.sqrt(expected):
                by_chance[check] = excused
                for i in excused:
                    standing[i] = [note for note in standing[i] if note.code != code]
        return cls(standing, by_chance)

    def rows_warning(self) -> str:
        """Dependent rows fill a grid with false discoveries. Empty if there is no sign of them."""
        alike = [note for own in self.standing for note in own if note.code == "alike_rows"]
        if not alike:
            return ""
        return introduced(
            f"The discoveries may be false, since {len(alike):,} of {len(self.standing):,} samples "
            "came with this warning: ",
            alike[0],
        )
