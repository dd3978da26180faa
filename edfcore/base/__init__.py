"""Errors, seeds, threads and compilation, which every other layer uses."""
