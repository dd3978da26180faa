"""Null samples: the choice of their source, and a module or folder for each source."""
