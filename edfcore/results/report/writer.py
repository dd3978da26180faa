"""What all the parts of one page share."""

import attrs

from edfcore.results.report.drawing import Easel
from edfcore.results.report.terms import Glossary


@attrs.frozen
class Writer:
    """The level of a page, and the pictures and the terms that it has so far."""

    alpha: float
    easel: Easel
    glossary: Glossary
