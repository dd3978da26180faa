"""The regressions behind conditional independence. Arrays of functions are (function, row)."""
