"""The studies of level and power behind docs/validation.md."""
