"""A result as one self-contained web page."""

from edfcore.results.report.content import page

__all__ = ["page"]
