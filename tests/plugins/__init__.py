"""The built-in hypotheses."""
