"""The check of reports and of the notebook's HTML in a real browser."""
