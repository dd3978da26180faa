"""Release e86723b."""
