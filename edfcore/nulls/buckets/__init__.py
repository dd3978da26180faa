"""Permuting the groups of a long table by buckets of rows."""
