"""The result Dataset: building it, reading it, drawing it and storing it."""
