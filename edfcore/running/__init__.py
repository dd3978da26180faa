"""The steps from data to a result: plan, screen, compute and calibrate."""
