"""Multivariate goodness-of-fit tests that say in which columns a hypothesis fails."""

from edfcore import authoring, datasets, testing, transforms
from edfcore._version import __version__
from edfcore.base.errors import EdfError, EdfWarning, FitError, InputError, PluginError
from edfcore.calibration.calibrator import Calibrator, get_calibrator
from edfcore.calibration.model import NullModel
from edfcore.calibration.null_table import NullTable
from edfcore.calibration.pvalues import Calibration
from edfcore.calibration.rules import Scores
from edfcore.contract.functions import make_hypothesis
from edfcore.contract.hooks import hookimpl
from edfcore.contract.hypothesis import FittedHypothesis, Hypothesis
from edfcore.contract.pattern import Pattern
from edfcore.contract.protocols import HypothesisMap
from edfcore.contract.registry import get_hypothesis, list_hypotheses, register
from edfcore.contract.resampling import Resampler
from edfcore.contract.table import Table
from edfcore.contract.views import View
from edfcore.diagnosis.api import diagnose
from edfcore.engine.low_frequencies import Series
from edfcore.inputs.rows.declared import Clusters, Counts, Residuals
from edfcore.results import accessor as _accessor  # noqa: F401 (registers .edf)
from edfcore.results.storage import load
from edfcore.running.api import edf_test, simulate_null
from edfcore.running.components import decompose, pillow
from edfcore.study import power_study

__all__ = [
    "Calibration",
    "Calibrator",
    "Clusters",
    "Counts",
    "EdfError",
    "EdfWarning",
    "FitError",
    "FittedHypothesis",
    "Hypothesis",
    "HypothesisMap",
    "InputError",
    "NullModel",
    "NullTable",
    "Pattern",
    "PluginError",
    "Resampler",
    "Residuals",
    "Scores",
    "Series",
    "Table",
    "View",
    "__version__",
    "authoring",
    "datasets",
    "decompose",
    "diagnose",
    "edf_test",
    "get_calibrator",
    "get_hypothesis",
    "hookimpl",
    "list_hypotheses",
    "load",
    "make_hypothesis",
    "pillow",
    "power_study",
    "register",
    "simulate_null",
    "testing",
    "transforms",
]
