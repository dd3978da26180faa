"""Wording that the hypotheses share."""

from edfcore.authoring import Resolution


def before_rounding(claim: str, resolution: Resolution) -> str:
    """The hypothesis in words, allowing for the ``resolution`` option."""
    return claim if resolution is None else f"before rounding, {claim}"
