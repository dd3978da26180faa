"""What all the parts of one page share."""

from collections.abc import Callable

import attrs
import xarray as xr

from edfcore.results.report.drawing import Easel
from edfcore.results.report.terms import Glossary
from edfcore.results.summary import summarise
from edfcore.results.summary.outline import Summary


@attrs.frozen
class Writer:
    """The level, the pictures and the terms so far, and how advice is `spelt` for the reader."""

    alpha: float
    easel: Easel
    glossary: Glossary
    spelt: Callable[[str], str] = str

    def summary(self, result: xr.Dataset) -> Summary:
        """That of the result, or of one of its samples."""
        said = summarise(result, self.alpha)
        return attrs.evolve(
            said,
            verdict=list(map(self.spelt, said.verdict)),
            findings=[self.spelt(b) if isinstance(b, str) else b for b in said.findings],
            warnings=list(map(self.spelt, said.warnings)),
            notes=list(map(self.spelt, said.notes)),
        )
