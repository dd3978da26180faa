"""The accessor, summaries, pictures, reports and saved files."""
