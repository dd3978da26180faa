"""Work that can't fit in memory is refused before anything is allocated."""

import subprocess
import sys

import pytest

PROGRAM = """
import resource, tracemalloc
import numpy as np
import edfcore

resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
x = np.random.default_rng(0).random((100, 1001))
counts = edfcore.Counts(np.full(100, 10**5))
edfcore.list_hypotheses()
tracemalloc.start()
for call in [
    lambda: edfcore.pillow(x, [0], grid=10**9),
    lambda: edfcore.pillow(x, range(20), grid=2),
    lambda: edfcore.simulate_null("normality", 10**5, 10**4),
    lambda: edfcore.simulate_null("normality", 10**5, 10**4, orders=[1]),
    lambda: edfcore.simulate_null("normality", 10**4, 10**4),
    lambda: edfcore.edf_test(x, "independence", rows=counts),
    lambda: edfcore.edf_test(x, "normality", rows=counts, orders=[1]),
    lambda: edfcore.diagnose(x, "independence", rows=counts),
]:
    try:
        call()
    except edfcore.InputError as refusal:
        print(refusal)
print(tracemalloc.get_traced_memory()[1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_refusals_under_a_cap_of_4_gb():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    *refusals, peak = done.stdout.splitlines() or [done.stderr]
    assert len(refusals) == 8, done.stderr
    assert "Pass grid=10000000 or less" in refusals[0]
    assert "Choose a smaller subset" in refusals[1]
    assert "needs at least 32.0 GB of memory, and this process can have 4.0 GB" in refusals[2]
    assert "subsets, and the limit is 500,000" in refusals[4]
    assert all("Test a random sample" in refusal for refusal in refusals[5:])
    assert int(peak) < 20 * 10**6
