"""What a plugin must and may provide, and finding plugins by name."""
