"""Which hypotheses can allow for which kind of dependent rows."""

from collections.abc import Callable
from typing import cast

from edfcore.base.errors import EdfError, InputError, listing
from edfcore.base.wording import CLUSTERS, RESIDUALS, argument
from edfcore.contract import registry
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.entries import Entry
from edfcore.contract.hypothesis import Hypothesis
from edfcore.contract.identity import is_built_in
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.resampling import Resampler
from edfcore.inputs.rows.structure import Structure

_SPELLING = {"series": argument("rows", "series"), "clusters": CLUSTERS, "residuals": RESIDUALS}


def method_for(hypothesis: CheckedHypothesis, kind: str) -> Callable[..., Resampler | None] | None:
    """The hypothesis's method that gives the null for this kind of rows, if it has one."""
    capabilities = hypothesis.capabilities
    methods: dict[str, Callable[..., Resampler | None] | None] = {
        "series": capabilities.for_series,
        "clusters": capabilities.for_clusters,
        "residuals": capabilities.for_residuals,
    }
    return methods[kind]


def require_support(hypothesis: CheckedHypothesis, structure: Structure) -> None:
    """Refuse dependent rows that the hypothesis can't honour, and say which ones can."""
    kind = structure.kind
    if not structure.dependent or method_for(hypothesis, kind) is not None:
        return
    able = [name for name, e in registry.catalogue().hypotheses.items() if _can_allow(e, kind)]
    fault = "can't allow for " + _SPELLING[kind] + ", and its p-values would be wrong."
    if hypothesis.name in able:
        refusal = (
            f"With these options, {hypothesis.name!r} "
            + fault
            + " Test rows that are independent, such as one from each cluster, or rows far apart "
            "in a series."
        )
    else:
        others = listing(map(repr, able), most=20)
        refusal = f"The hypothesis {hypothesis.name!r} " + fault + f" Those that can are {others}."
    if not is_built_in(hypothesis.plugin):
        refusal += f" If you wrote it, declare for_{kind}, and let allows_rows say yes."
    raise InputError(refusal)


def _can_allow(entry: Entry, kind: str) -> bool:
    """Whether a listed hypothesis takes such rows, with its options at their defaults."""
    options = {"groups": "label"} if "groups" in entry.options else {}
    try:
        plugin = cast(AnyHypothesis, entry.build(options))
        return method_for(CheckedHypothesis(plugin), kind) is not None
    except EdfError:  # it needs an option that only its user can give
        return _overrides(entry.factory, f"for_{kind}") and not _overrides(
            entry.factory, "allows_rows"
        )


def _overrides(factory: object, member: str) -> bool:
    return getattr(factory, member, None) not in (None, getattr(Hypothesis, member))
