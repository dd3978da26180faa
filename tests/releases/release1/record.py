"""Record what release ccd7488 offers and computes. Run it with that release installed.

It wrote the files of `data/release/`, and those of `data/format1/` other than
`null.nc` and `result.nc`.
"""

import numpy as np

import edfcore
from tests.releases.answers import DATA
from tests.releases.recording import write
from tests.releases.release1 import calls as released


def main():
    write("release", "surface", released.surface())
    pvalues = {name: released.pvalues(released.run(name)) for name in released.SEEDED}
    folder = DATA / "format1"
    for name, (hypothesis, options, n, settings) in released.TABLES.items():
        made = edfcore.get_hypothesis(hypothesis, **options)
        table = edfcore.simulate_null(made, n, 3, n_resamples=199, rng=0, **settings)
        table.save(folder / f"{name}.nc")
        pvalues[f"table {name}"] = released.pvalues(released.run_with(name, table))
    write("release", "pvalues", pvalues)
    batch = released.batch()
    assert np.isnan(batch.edf.pvalue).any()
    batch.edf.save(folder / "batch.nc")
    write("release", "batch", {"summary": batch.edf.summary(), **released.pvalues(batch)})


if __name__ == "__main__":
    main()
