"""Release 830547f."""
