"""Measuring the level and the power of tests."""

from edfcore.study import samplers
from edfcore.study.power import power_study

__all__ = ["power_study", "samplers"]
