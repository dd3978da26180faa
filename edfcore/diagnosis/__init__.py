"""The step after calibration: which columns fail, how much, in what way, and in which rows."""
