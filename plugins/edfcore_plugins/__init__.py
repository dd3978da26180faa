"""The hypotheses that ship with edfcore. Each module is a plugin with its own entry point."""
