"""The conformance kit: checks that a hypothesis or a calibrator keeps its protocol."""

from edfcore.testing.running import check_calibrator, check_hypothesis, parametrize_with_checks

__all__ = ["check_calibrator", "check_hypothesis", "parametrize_with_checks"]
