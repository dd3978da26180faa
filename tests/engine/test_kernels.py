"""Every kernel answers the same questions, and no code asks for its class or its name."""

import ast
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import edfcore
from edfcore import InputError, Series, View
from edfcore.engine.columns import Columns
from edfcore.engine.kernels import Expansion, Kernel
from edfcore.engine.named import KERNELS, get_kernel
from edfcore.engine.statistics import statistics
from edfcore.engine.subsets import Subsets

PACKAGE = Path(edfcore.__file__).parent
DOOR = PACKAGE / "engine" / "named.py"
OF_SUBSETS = [name for name, kernel in KERNELS.items() if not kernel.compares]
SERIES = [Series("legendre", 2, centered=centered) for centered in (False, True)]


def family_of(base):
    return {base.__name__}.union(*map(family_of, base.__subclasses__()))


CLASSES = family_of(Kernel) | family_of(Expansion) | {"Edf", "Series"}


def is_a_kernel(node):
    """Whether the code reads `kernel`, `view.kernel`, or the name of either."""
    if getattr(node, "attr", None) == "name":
        return is_a_kernel(node.value)
    return "kernel" in (getattr(node, "id", None), getattr(node, "attr", None))


def guesses(source):
    """The lines that test for a kernel's class, or compare a kernel with text."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance":
            named = {each.id for each in ast.walk(node.args[1]) if isinstance(each, ast.Name)}
            if named & CLASSES:
                yield node.lineno
        elif isinstance(node, ast.MatchClass) and getattr(node.cls, "id", "") in CLASSES:
            yield node.lineno
        elif isinstance(node, ast.Compare) and is_a_kernel(node.left):
            values = [getattr(each, "value", None) for each in ast.walk(node)]
            if any(isinstance(value, str) for value in values):
                yield node.lineno


def test_only_the_door_asks_what_a_kernel_is():
    found = [
        f"{path.relative_to(PACKAGE)}:{line}"
        for path in PACKAGE.rglob("*.py")
        for line in guesses(path.read_text(encoding="utf-8"))
        if path != DOOR
    ]
    assert found == []


@pytest.mark.parametrize(
    "source",
    [
        "isinstance(kernel_of(view), Across | OfGroups)",
        "match chosen:\n    case Scan(): pass",
        "views[0].kernel not in ('cvm', 'centered')",
        "kernel.name == 'partial'",
    ],
)
def test_the_guard_sees_each_kind_of_guess(source):
    assert len(list(guesses(source))) == 1


@pytest.mark.parametrize("name", [*OF_SUBSETS, *SERIES], ids=str)
def test_a_centred_kernel_sees_nothing_in_a_full_grid_of_uneven_margins(name):
    side = np.linspace(0.1, 0.9, 7) ** 3
    grid = np.stack(np.meshgrid(side, side), axis=-1).reshape(1, -1, 2)
    kernel = get_kernel(name)
    found = statistics(Columns.of(grid), Subsets(2, ((0, 1),)), kernel).item()
    assert kernel.centered == (found < 1e-6)


def uniform_with(view):
    class Uniform(edfcore.Hypothesis):
        name, views = "uniform", (view,)

        def transform(self, samples):
            return samples

        def simulate(self, observed, size, n, rng):
            return rng.random((size, n, observed.shape[1]))

        def uniform_limit(self, observed):
            return True

    return Uniform()


def test_the_limit_law_takes_either_spelling():
    points = np.random.default_rng(0).random((400, 2))
    american, british = (
        edfcore.edf_test(points, uniform_with(View("a", name)), calibrator="asymptotic", orders=2)
        for name in ("centered", "centred")
    )
    np.testing.assert_array_equal(british.pvalue, american.pvalue)


def test_the_limit_law_of_one_column_is_that_of_scipy():
    u = np.random.default_rng(0).random(2000)
    found = edfcore.edf_test(u, uniform_with(View("a")), calibrator="asymptotic")
    np.testing.assert_allclose(found.pvalue, stats.cramervonmises(u, "uniform").pvalue, rtol=2e-3)


@pytest.mark.parametrize(
    "view",
    [
        View("a", "watson"),
        View("a", "centred_watson"),
        View("a", SERIES[0]),
    ],
)
def test_other_kernels_have_no_limit_law(view):
    points = np.random.default_rng(0).random((400, 2))
    with pytest.raises(InputError, match="limit law"):
        edfcore.edf_test(points, uniform_with(view), calibrator="asymptotic")
