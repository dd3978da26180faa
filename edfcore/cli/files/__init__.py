"""The adapters of files, as people save them. Rows keep the numbers that they have in the file."""

from edfcore.cli.files.formats import read_table
from edfcore.cli.files.table import ReadOptions

__all__ = ["ReadOptions", "read_table"]
