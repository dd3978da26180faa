"""Containers and kinds of columns."""
