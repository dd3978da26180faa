"""Generated combinations of hypotheses, options and odd tables, and what their results must obey.

`cases` makes a case from its number alone, and `checks` runs it. Both use public names only, so
they also run on an earlier release.
"""
