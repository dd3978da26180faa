"""The bases, checks and maps that plugins are made with."""
