"""Files, as people save them, to a frame of numbers indexed by the file's own row numbers.

`read_table` finds the format, the layout and the numbers. `choose_sample` picks the columns.
Neither prints: what they left out or assumed comes back as notes.
"""

from edfcore.cli.files.formats import read_table
from edfcore.cli.files.selection import choose_sample
from edfcore.cli.files.table import ReadOptions

__all__ = ["ReadOptions", "choose_sample", "read_table"]
