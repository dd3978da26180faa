"""The functions that run a test or prepare its null law."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any

import attrs
import numpy as np
import xarray as xr

from edfcore.base import seeding
from edfcore.base.arrays import Floats
from edfcore.base.errors import EdfWarning, InputError
from edfcore.base.threads import Runner
from edfcore.calibration.design import Design
from edfcore.calibration.reuse import check_call
from edfcore.calibration.tables import NullTable
from edfcore.contract import capabilities, registry
from edfcore.contract.protocols import Calibrator, HypothesisMap
from edfcore.engine.subsets import choose
from edfcore.inputs.labelled import as_grid, split_keys, to_groups
from edfcore.inputs.tables import Sample, check_nan_policy, column_names
from edfcore.results.dataset import single_result
from edfcore.running import batches
from edfcore.running.procedure import Procedure

DEFAULT_RESAMPLES = 999


def edf_test(
    data: Any,
    hypothesis: str | HypothesisMap,
    *,
    orders: Iterable[int] | int | None = None,
    subsets: Iterable[Any] | None = None,
    calibrator: str | Calibrator = "auto",
    n_resamples: int = DEFAULT_RESAMPLES,
    null: NullTable | None = None,
    rng: Any = None,
    nan_policy: str = "raise",
    by: Any = None,
    sample_dim: Any = None,
    feature_dim: Any = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Test a multivariate hypothesis, and find the columns in which it fails.

    The sample is mapped to points U in the unit cube. Each subset H of the coordinates gets

        T_H = (1/n) Σ_{i,l} Π_{j∈H} k(U_ij, U_lj),    k(u, v) = (u² + v²)/2 - max(u, v) + 1/3,

    and the statistics are calibrated and combined (Cabaña and Cabaña; see ``docs/method.md``).

    Parameters
    ----------
    data
        An array, a pandas or Polars frame, a DataArray or a Dataset. Rows are observations.
    hypothesis
        A name from `list_hypotheses`, or an object such as `get_hypothesis` returns.
    orders
        The subset sizes to test. By default all of them, up to 8 coordinates and 500 rows, and
        sizes up to 3 or 2 beyond that.
    subsets
        The subsets to test instead, each a sequence of names or positions, or a label.
    calibrator
        ``"auto"``, ``"monte_carlo"``, ``"asymptotic"``, another installed name, or an object.
    n_resamples
        Null samples in each of two stages. No p-value is below 1 / (n_resamples + 1).
    null
        A table from `simulate_null`, used in place of simulating.
    rng
        A seed or a numpy Generator. The result's ``seed`` attribute reproduces the run.
    nan_policy
        ``"raise"``, or ``"omit"`` to leave out the rows with a missing value.
    by
        A column, a list of columns, or a label for each row. Each group is tested apart.
    sample_dim, feature_dim
        The xarray dimensions of observations and of variables. Any others make a batch.
    workers
        Threads to use; by default one for each core. The result does not depend on it.
    progress
        Whether long work shows a bar; by default on a terminal or in a notebook.

    Returns
    -------
    xarray.Dataset
        With ``pvalue``, ``subset_pvalue``, ``adjusted_pvalue`` and ``statistic``, and the accessor
        ``.edf``.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(100, 3))
    >>> x[:, 2] += x[:, 0] ** 2
    >>> edf_test(x, "independence", rng=0).edf.significant().subset.item()
    '0:2'
    """
    hypothesis = registry.resolve("hypothesis", hypothesis)
    check_nan_policy(nan_policy)
    groups = None
    if by is not None:
        data, keys, sample_dim = split_keys(data, by, sample_dim)
        groups = to_groups(keys)
    grid = as_grid(data, sample_dim, feature_dim)
    if groups is None and not grid.dims:
        sample = Sample(np.ascontiguousarray(grid.values, np.float64), grid.columns, grid.rows)
        table = sample.complete(nan_policy)
        n = len(table.values)

        def example() -> Floats:
            capabilities.check(hypothesis, table)
            return table.values
    else:
        n = max(map(len, groups.members)) if groups else grid.values.shape[-2]

        def example() -> Floats:
            return batches.example(grid, hypothesis)

    names, design = make_design(hypothesis, grid.columns, n, orders, subsets, example)
    procedure = Procedure(
        design=design,
        calibrator=registry.resolve("calibrator", calibrator),
        n_resamples=whole_number("n_resamples", n_resamples),
        seed=seeding.resolve_seed(rng),
        nan_policy=nan_policy,
        runner=Runner(workers, progress),
    )
    if null is not None:
        asked = None if n_resamples == DEFAULT_RESAMPLES else n_resamples
        check_call(null, design, len(grid.columns), procedure.calibrator, asked)
        seed = null.seed if rng is None else procedure.seed
        procedure = attrs.evolve(procedure, table=null, n_resamples=null.n_resamples, seed=seed)
    if groups is not None or grid.dims:
        return batches.run(procedure, grid, groups, names)
    if rng is None and null is None:
        procedure = procedure.reusing_cache(table.values)
    outcome = procedure.run([sample], strict=True)
    for note in outcome.notes[0].splitlines():
        warnings.warn(note, EdfWarning, stacklevel=2)
    return single_result(outcome, procedure, names, grid.coords)


def simulate_null(
    hypothesis: str | HypothesisMap,
    n: int,
    p: int,
    *,
    orders: Iterable[int] | int | None = None,
    subsets: Iterable[Any] | None = None,
    calibrator: str = "auto",
    n_resamples: int = DEFAULT_RESAMPLES,
    rng: Any = None,
    workers: int | None = None,
    progress: bool | None = None,
    client: Any = None,
) -> NullTable:
    """Simulate the null law for samples of `n` rows and `p` columns, to pass as ``null=``.

    The hypothesis must declare that its null law depends on the shape of the data alone. The
    arguments are those of `edf_test`, which gives the same result for the same seed. `calibrator`
    is ``"auto"`` or ``"monte_carlo"``. A ``distributed.Client`` spreads the work over its cluster.

    >>> simulate_null("normality", 30, 2, n_resamples=99, rng=0).orders
    (1, 2)
    """
    hypothesis = registry.resolve("hypothesis", hypothesis)
    n, p = whole_number("n", n, least=3), whole_number("p", p)
    if calibrator not in ("auto", "monte_carlo"):
        raise InputError(f"calibrator must be 'auto' or 'monte_carlo' here; got {calibrator!r}.")
    columns = column_names(range(p))
    template = np.random.default_rng(0).uniform(size=(n, p))
    _, design = make_design(hypothesis, columns, n, orders, subsets, lambda: template)
    if not capabilities.declares(hypothesis, "shape_only", template):
        raise InputError(
            f"The null law of {hypothesis.name!r} depends on the data, or the hypothesis does not "
            "declare shape_only, so no table can serve other data. Call edf_test without null=."
        )
    template = capabilities.simulate(hypothesis, template, 1, np.random.default_rng(0))[0]
    # A shape that the test would refuse is refused here too.
    capabilities.check(hypothesis, Sample(template, columns, range(n)).complete("raise"))
    procedure = Procedure(
        design=design,
        calibrator=registry.resolve("calibrator", calibrator),
        n_resamples=whole_number("n_resamples", n_resamples),
        seed=seeding.resolve_seed(rng),
        runner=Runner(workers, progress, client),
    )
    return procedure.null_model(capabilities.read_only(template), shareable=True).table()


def make_design(
    hypothesis: HypothesisMap,
    columns: Sequence[str],
    n: int,
    orders: Any,
    subsets: Any,
    example: Callable[[], Floats],
) -> tuple[tuple[str, ...], Design]:
    """The coordinates' names, and what to compute for samples of this shape."""
    names = capabilities.coordinates(hypothesis, columns, example)
    family = choose(names, n, orders, subsets, capabilities.lowest_order(hypothesis))
    family = capabilities.informative(hypothesis, family, names, listed=subsets is not None)
    return names, Design(hypothesis, family, capabilities.views(hypothesis))


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """`value` as an int, or an error that gives the allowed range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    return int(value)
