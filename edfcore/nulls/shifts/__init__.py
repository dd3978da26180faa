"""Permuting the columns of a long table by cyclic shifts."""
