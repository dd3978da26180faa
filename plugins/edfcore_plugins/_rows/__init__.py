"""The nulls of the built-in hypotheses for series, clusters and residuals."""
