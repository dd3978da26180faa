"""Release ccd7488."""
