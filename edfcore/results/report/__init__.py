"""A result as one self-contained web page, and as HTML for a notebook."""

from edfcore.results.report.content import Report, report
from edfcore.results.report.notebook import card

__all__ = ["Report", "card", "report"]
