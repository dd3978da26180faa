"""Frames, arrays and files to labelled float64 samples."""
