"""The statistics, against their definitions."""
