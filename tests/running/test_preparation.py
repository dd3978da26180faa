"""What `edf_test` and `diagnose` share, with a reference or without."""

import numpy as np
import pytest
import xarray as xr

import edfcore
from edfcore.contract.checked import CheckedHypothesis

X = np.random.default_rng(0).normal(size=(120, 3))
HYPOTHESES = {
    "groups": edfcore.get_hypothesis("homogeneity", groups=np.arange(120) % 2),
    "reference": edfcore.get_hypothesis("homogeneity", reference=X[:50] + 0.1),
}


@pytest.mark.parametrize("hypothesis", HYPOTHESES.values(), ids=HYPOTHESES)
@pytest.mark.parametrize("function", [edfcore.edf_test, edfcore.diagnose])
@pytest.mark.parametrize(("name", "given"), [("orders", [1, 2]), ("subsets", [(0,), (1, 2)])])
def test_an_iterator_counts_as_its_list(hypothesis, function, name, given):
    arguments = {"by": np.arange(120) // 60, "n_resamples": 99, "rng": 0}
    expected = edfcore.edf_test(X, hypothesis, **{name: given}, **arguments)
    found = function(X, hypothesis, **{name: iter(given)}, **arguments)
    xr.testing.assert_equal(found["subset_pvalue"], expected["subset_pvalue"])


def test_a_diagnosis_is_refused_before_it_asks_about_every_set(monkeypatch):
    asked, restrict = [], CheckedHypothesis.restrict
    monkeypatch.setattr(
        CheckedHypothesis, "restrict", lambda self, s: asked.append(s) or restrict(self, s)
    )
    x = np.random.default_rng(0).normal(size=(300, 60))
    with pytest.raises(edfcore.InputError, match="n_resamples"):
        edfcore.diagnose(x, "normality", n_resamples=10**8, rng=0)
    assert len(asked) == 1
