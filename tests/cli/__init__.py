"""The command, and the files that it reads."""
