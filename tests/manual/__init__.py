"""The examples and claims of the manual."""
