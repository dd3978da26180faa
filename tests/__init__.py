"""The tests, with a folder for each part. The modules of `helpers/` are imported by their names."""
