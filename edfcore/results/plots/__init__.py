"""Pictures of results and of component processes. matplotlib is imported only to draw."""

from edfcore.results.plots.catalogue import plot_result
from edfcore.results.plots.process import plot_pillow

__all__ = ["plot_pillow", "plot_result"]
