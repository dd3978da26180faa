import pytest

from edfcore.nulls.buckets.permuting import Buckets

_MOST_PERMUTED = 5000  # rows that the releases permuted one by one, as "monte_carlo" still does


@pytest.fixture
def groups_by_rows(monkeypatch):
    """Compare short groups by permuting their rows, which gives the releases' own null samples."""
    from_sums = Buckets.of

    def unless_short(design, observed, *others):
        return from_sums(design, observed, *others) if len(observed) > _MOST_PERMUTED else None

    monkeypatch.setattr(Buckets, "of", unless_short)
