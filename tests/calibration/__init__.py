"""Calibrators, rules, null tables and the cache."""
