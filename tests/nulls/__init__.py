"""The sources of null samples."""
