"""Choosing the checks that apply to a plugin, and running them."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, TypeVar, cast

from edfcore.base import seeding
from edfcore.base.arguments import whole_number
from edfcore.base.errors import InputError, choices, counted
from edfcore.base.seeding import Seed
from edfcore.calibration.calibrator import Calibrator, CheckedCalibrator
from edfcore.contract import registry
from edfcore.contract.protocols import AnyHypothesis
from edfcore.inputs.rows.structure import DEPENDENT
from edfcore.testing import calibrators, declarations, gaps, maps, moment_checks, uniformity
from edfcore.testing.calibrator_case import CalibratorCase
from edfcore.testing.cases import HypothesisCase, RowSampler, Sampler

if TYPE_CHECKING:
    import pytest

Case = TypeVar("Case")
Plugin = str | AnyHypothesis | Calibrator

_UNIFORMITY = {"level": uniformity.level, "uniform": uniformity.uniform}
_IF_DECLARED = declarations.CHECKS | {
    "takes_gaps": gaps.takes_gaps,
    "moments": moment_checks.moments,
}
HYPOTHESIS_CHECKS = maps.CHECKS | _IF_DECLARED | {"simulate": uniformity.simulate} | _UNIFORMITY
CALIBRATOR_CHECKS = calibrators.CHECKS | _UNIFORMITY

Checks = dict[str, Callable[[], None]]


def check_hypothesis(
    hypothesis: str | AnyHypothesis,
    sampler: Sampler | None = None,
    *,
    n: int = 40,
    p: int | None = None,
    n_samples: int = 400,
    rng: Seed = 0,
    skip: Iterable[str] = (),
    rows: Mapping[str, RowSampler] | None = None,
) -> None:
    """Check a hypothesis, and raise an AssertionError that lists every check it fails.

    A sound hypothesis fails the statistical checks for about one seed in a thousand each.

    Parameters
    ----------
    hypothesis
        A name or an object.
    sampler
        ``sampler(n, rng)`` draws one (n, p) sample for which the hypothesis is true. Write it apart
        from ``simulate``, with awkward parameters: without it the null samples come from
        ``simulate``, which is then only checked against itself. A hypothesis of moments needs it.
        So does one with groups or covariates, for which it returns a table with those columns too.
    n
        The rows of each sample. The checks of large-sample capabilities choose their own.
    p
        The columns, if there is no sampler. By default the first of 3, 2, 1, 4, … that the
        hypothesis accepts.
    n_samples
        The null samples whose p-values must be uniform, 50 or more. Five times as many are tested
        when they can share a null table.
    rng
        A seed or a numpy Generator.
    skip
        Names of checks to leave out; a failure begins with its check's name.
    rows
        For each of ``"series"``, ``"clusters"`` and ``"residuals"`` that the hypothesis supports,
        a sampler of such rows for which it is true, with the columns of `sampler`. Those of the
        last two return the sample, and then its labels or covariates. Without it none is checked.

    Examples
    --------
    >>> check_hypothesis("normality", lambda n, rng: rng.normal([0, 5], [1, 100], size=(n, 2)))
    """
    plugin = registry.resolve_hypothesis(hypothesis)
    _run(plugin.name, _hypothesis_checks(plugin, sampler, n, p, n_samples, rng, skip, rows))


def check_calibrator(
    calibrator: str | Calibrator, *, n_samples: int = 400, rng: Seed = 0, skip: Iterable[str] = ()
) -> None:
    """Check a calibrator on uniform points, and raise an AssertionError that lists what fails.

    The arguments are those of `check_hypothesis`.

    >>> check_calibrator("asymptotic")
    """
    plugin = CheckedCalibrator.given(calibrator).plugin
    _run(plugin.name, _calibrator_checks(plugin, n_samples, rng, skip))


def parametrize_with_checks(
    plugins: Iterable[Plugin],
    sampler: Sampler | None = None,
    *,
    n: int = 40,
    p: int | None = None,
    n_samples: int = 400,
    rng: Seed = 0,
    skip: Iterable[str] = (),
    rows: Mapping[str, RowSampler] | None = None,
) -> "pytest.MarkDecorator":
    """A pytest mark that makes one test of each check of each hypothesis or calibrator.

    `plugins` holds names or objects. The other arguments are those of `check_hypothesis`::

        @parametrize_with_checks([Exponential()], sampler)
        def test_conformance(check):
            check()
    """
    import pytest

    several = isinstance(plugins, Iterable) and not isinstance(plugins, str)
    skip, cases = _names(skip), []
    for given in plugins if several else [plugins]:
        if _is_calibrator(given):
            calibrator = CheckedCalibrator.given(cast(Calibrator, given)).plugin
            label, checks = calibrator.name, _calibrator_checks(calibrator, n_samples, rng, skip)
        else:
            hypothesis = registry.resolve_hypothesis(cast(AnyHypothesis, given))
            label = hypothesis.name
            checks = _hypothesis_checks(hypothesis, sampler, n, p, n_samples, rng, skip, rows)
        cases += [pytest.param(check, id=f"{label}-{name}") for name, check in checks.items()]
    return pytest.mark.parametrize("check", cases)


def _is_calibrator(plugin: object) -> bool:
    if not isinstance(plugin, str):
        return hasattr(plugin, "calibrate")
    found = registry.catalogue()
    return plugin in found.calibrators and plugin not in found.hypotheses


def _hypothesis_checks(
    plugin: AnyHypothesis,
    sampler: Sampler | None,
    n: int,
    p: int | None,
    n_samples: int,
    rng: Seed,
    skip: Iterable[str],
    rows: Mapping[str, RowSampler] | None,
) -> Checks:
    if unknown := set(rows or ()) - set(DEPENDENT):
        raise InputError(f"rows has no kind {min(unknown)!r}. Choose {choices(DEPENDENT)}.")
    if sampler is not None and (p is not None or not callable(sampler)):
        raise InputError(
            "sampler must be a function sampler(n, rng), and sets the number of columns itself, "
            "so leave p out."
        )
    case = HypothesisCase(
        plugin=plugin,
        sampler=sampler,
        row_samplers=rows or {},
        n=whole_number("n", n, least=10),
        p=None if p is None else whole_number("p", p),
        n_samples=whole_number("n_samples", n_samples, least=50),
        seed=seeding.resolve_seed(rng),
    )
    undeclared = {name for name in _IF_DECLARED if not declarations.applies(name, plugin)}
    if sampler is None:
        undeclared.add("simulate")
    if "moments" not in undeclared:
        undeclared |= moment_checks.NEED_NULL_SAMPLES
    if rows is None:
        undeclared |= {f"for_{kind}" for kind in DEPENDENT}
    return _bind(HYPOTHESIS_CHECKS, case, undeclared | _names(skip))


def _calibrator_checks(
    plugin: Calibrator, n_samples: int, rng: Seed, skip: Iterable[str]
) -> Checks:
    size = whole_number("n_samples", n_samples, least=50)
    case = CalibratorCase(plugin, size, seeding.resolve_seed(rng))
    undeclared = set() if hasattr(plugin, "adapt") else {"adapt"}
    return _bind(CALIBRATOR_CHECKS, case, undeclared | _names(skip))


def _names(skip: Iterable[str]) -> set[str]:
    names, known = (
        {skip} if isinstance(skip, str) else set(skip),
        HYPOTHESIS_CHECKS | CALIBRATOR_CHECKS,
    )
    for name in sorted(names - set(known)):
        raise InputError(f"There is no check {name!r} to skip. Choose from {choices(known)}.")
    return names


def _bind(checks: Mapping[str, Callable[[Case], None]], case: Case, left_out: set[str]) -> Checks:
    return {name: partial(check, case) for name, check in checks.items() if name not in left_out}


def _run(plugin_name: str, checks: Checks) -> None:
    causes: dict[str, list[str]] = {}  # one fault often fails many checks in the same words
    first = None
    # If the null samples themselves are refused, every other failure follows from that.
    checks = dict(sorted(checks.items(), key=lambda item: item[0] != "check"))
    for name, check in checks.items():
        try:
            check()
        except Exception as error:
            first = first or error
            kind = "" if isinstance(error, AssertionError) else f"{type(error).__name__}: "
            causes.setdefault(f"{kind}{error}", []).append(name)
    if causes:
        failed = counted(sum(map(len, causes.values())), "check")
        lines = [f"  {', '.join(names)}: {cause}" for cause, names in causes.items()]
        raise AssertionError("\n".join([f"{plugin_name!r} fails {failed}:", *lines])) from first
