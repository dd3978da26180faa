"""The functions that run a test or prepare its null law."""

from collections.abc import Hashable, Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from edfcore.base.arguments import whole_number
from edfcore.base.arrays import read_only
from edfcore.base.cores import one_blas_thread
from edfcore.base.errors import InputError, warn
from edfcore.base.memory import require_memory
from edfcore.base.pace import FEWER_RESAMPLES, FEWER_SUBSETS
from edfcore.base.seeding import Seed, resolve_seed
from edfcore.base.threads import Runner
from edfcore.calibration.calibrator import Calibrator, CheckedCalibrator
from edfcore.calibration.null_table import NullTable
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.protocols import AnyHypothesis
from edfcore.engine.subsets import Named, Orders
from edfcore.inputs.data_table import column_names
from edfcore.inputs.rows.declared import Rows
from edfcore.inputs.samples import Sample
from edfcore.nulls.redraws import Redraws
from edfcore.results.provenance import stamped
from edfcore.running.keywords import explaining_options
from edfcore.running.plan import Plan, make_design
from edfcore.running.preparation import prepare
from edfcore.running.request import DEFAULT_RESAMPLES, Request

if TYPE_CHECKING:
    from distributed import Client


@explaining_options
def edf_test(
    data: Any,
    hypothesis: str | AnyHypothesis,
    *,
    orders: Orders = None,
    subsets: Iterable[Named] | None = None,
    calibrator: str | Calibrator = "auto",
    n_resamples: int = DEFAULT_RESAMPLES,
    min_pvalue: float | None = None,
    null: NullTable | None = None,
    rng: Seed = None,
    nan_policy: str = "raise",
    by: Any = None,
    rows: Rows = None,
    sample_dim: Hashable | list[Hashable] = None,
    feature_dim: Hashable | list[Hashable] = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    r"""Test a multivariate hypothesis. `diagnose` goes on to the columns in which it fails.

    The sample is mapped to points U in the unit cube. Each subset H of the coordinates gets

    .. math::

        T_H = \frac{1}{n} \sum_{i,l} \prod_{j \in H} k(U_{ij}, U_{lj}), \qquad
        k(u, v) = \frac{u^2 + v^2}{2} - \max(u, v) + \frac{1}{3},

    and the statistics are calibrated and combined, by the method of Cabaña and Cabaña.

    Parameters
    ----------
    data
        An array, a table of pandas, Polars, Arrow, Dask or astropy, a DataArray or a Dataset. Rows
        are observations. Whatever the container marks as missing is missing.
    hypothesis
        A name from `list_hypotheses`, or an object such as `get_hypothesis` returns.
    orders
        The subset sizes to test. By default all of them, up to 8 coordinates and 500 rows, and
        sizes up to 3 or 2 beyond that.
    subsets
        The subsets to test instead, each a sequence of names or positions, or a label. They choose
        the statistics, and never change the null: for the independence of blocks of columns that
        are dependent within, use that hypothesis's ``blocks``.
    calibrator
        ``"auto"``, ``"monte_carlo"``, ``"asymptotic"``, another installed name, or an object.
    n_resamples
        Null samples in each of two stages. By default no p-value is below 1 / (n_resamples + 1).
    min_pvalue
        Draw more null samples wherever a p-value is small, until it is resolved down to this.
    null
        A table from `simulate_null`, used in place of simulating.
    rng
        A seed or a numpy Generator. ``0`` and ``default_rng(0)`` give different runs. The result's
        ``seed`` attribute repeats the run, within one set of versions.
    nan_policy
        ``"raise"``; ``"omit"``, which leaves out the rows with a missing value; or ``"pairwise"``,
        where each subset uses the rows that are complete in its own columns.
    by
        A column, a list of columns, or a label for each row. Each group is tested apart.
    rows
        How the rows came about: ``"series"``, `Clusters`, `Residuals` or `Counts`. By default they
        are independent draws, with a warning if they plainly aren't; ``"independent"`` skips that.
    sample_dim, feature_dim
        The xarray dimensions of observations and of variables, or lists of dimensions to take as
        one. Any others make a batch.
    workers
        Threads to use; by default one for each core that the process may use, or fewer inside a
        worker of joblib or Dask. The result does not depend on it.
    progress
        Whether long work shows a bar; by default on a terminal or in a notebook. Elsewhere, by
        default, work of over half a minute says so once on standard error. False is silent.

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
    request = Request(
        orders=orders,
        subsets=subsets,
        calibrator=calibrator,
        n_resamples=n_resamples,
        null=null,
        rng=rng,
        nan_policy=nan_policy,
        min_pvalue=min_pvalue,
        by=by,
        rows=rows,
        dims=(sample_dim, feature_dim),
    )
    planned = prepare(
        data, hypothesis, request, Runner.of_call(workers, progress, request.remedies)
    )
    result, design = planned.run()
    return stamped(result, design.views, planned.plan.calibrator.name)


@one_blas_thread()
def simulate_null(
    hypothesis: str | AnyHypothesis,
    n: int,
    p: int,
    *,
    orders: Orders = None,
    subsets: Iterable[Named] | None = None,
    calibrator: str = "auto",
    n_resamples: int = DEFAULT_RESAMPLES,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool | None = None,
    client: "Client | None" = None,
) -> NullTable:
    """Simulate the null law for samples of `n` rows and `p` columns, to pass as ``null=``.

    The hypothesis must declare that its null law depends on the shape of the data alone. The
    arguments are those of `edf_test`, which gives the same result for the same seed. `calibrator`
    is ``"auto"`` or ``"monte_carlo"``. A ``distributed.Client`` spreads the work over its cluster.

    >>> simulate_null("normality", 30, 2, n_resamples=99, rng=0).orders
    (1, 2)
    """
    checked = CheckedHypothesis.given(hypothesis)
    if checked.compares or checked.has_covariates:
        raise InputError(
            f"The null law of {checked.name!r} depends on the data's groups or covariates, so no "
            "table can serve other data. Call edf_test without null=."
        )
    n, p = whole_number("n", n, least=3), whole_number("p", p)
    if calibrator not in ("auto", "monte_carlo"):
        raise InputError(f"calibrator must be 'auto' or 'monte_carlo' here; got {calibrator!r}.")
    require_memory(n * p, f"A sample of {n:,} rows and {p:,} columns", "Pass a smaller n or p.")
    columns = column_names(range(p))
    drawn = cache(lambda: np.random.default_rng(0).uniform(size=(n, p)))
    design = make_design(checked, columns, n, orders, subsets, drawn)  # which may refuse the shape
    uniform = drawn()
    if not checked.capabilities.shape_only(uniform):
        raise InputError(
            f"The null law of {checked.name!r} depends on the data, or the hypothesis does not "
            "declare shape_only, so no table can serve other data. Call edf_test without null=."
        )
    template = read_only(checked.simulate(uniform, 1, np.random.default_rng(0))[0])
    # A shape that the test would refuse is refused here too.
    checked.check(Sample(template, columns, range(n)).complete("raise").table)
    plan = Plan(
        design=design,
        calibrator=CheckedCalibrator.given(calibrator),
        n_resamples=whole_number("n_resamples", n_resamples),
        seed=resolve_seed(rng),
        runner=Runner.of_call(workers, progress, [FEWER_SUBSETS, FEWER_RESAMPLES], client),
    )
    redraws = Redraws()
    table = plan.null_model(template, shareable=True, redraws=redraws).table()
    for note in redraws.notes(checked.name):
        warn(note)
    return table
