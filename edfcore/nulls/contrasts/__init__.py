"""Comparing groups whose rows are a series, or lie in clusters."""
