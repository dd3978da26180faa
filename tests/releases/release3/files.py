"""What release 830547f saved, in `data/release3/saved/`. Each result is that of a seeded call."""

DIAGNOSES = {
    "windows": "windows: diagnosis, a category and gaps",
    "gaps": "shuffles: columns, with gaps",
    "tolerance": "tolerance: series",
    "tolerance_of_windows": "tolerance: windows",
    "links": "moments: direct links",
    "tolerance_of_moments": "tolerance: moments, clusters",
}
# Between them they hold warnings, notes that are no warnings, and a floor of few outcomes.
TESTS = {
    "unlike_columns": "windows: unlike columns",
    "few_outcomes": "further: few outcomes",
    "left_out": "shuffles: blocks, a column left out",
    "stopped_early": "resampler: stopped early in a batch",
}
TABLES = {
    "null_normality": ("normality", 30, 2),
    "null_miniature": ("hypercube", 700, 2),
    "null_shuffles": ("independence", 30, 3),
    "null_shifts": ("independence", 700, 3),
}
