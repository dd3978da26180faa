"""The steps of a test: batches, windows, gaps and dependent rows."""
