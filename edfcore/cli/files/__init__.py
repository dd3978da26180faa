"""The adapters of files, as people save them. Rows keep the numbers that they have in the file."""

from edfcore.cli.files.contents import ReadOptions
from edfcore.cli.files.formats import read_table

__all__ = ["ReadOptions", "read_table"]
