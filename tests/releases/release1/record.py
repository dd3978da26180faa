"""Record what a release offers and computes. Run it with that release installed.

It wrote `surface.json` and `pvalues.json` here, and the files of `../format1/` other than
`null.nc` and `result.nc`, with commit ccd7488.
"""

import json
from pathlib import Path

import numpy as np

import edfcore
from tests.releases.release1 import calls as released

HERE = Path(__file__).parents[2] / "data" / "release"


def write(name, content):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    (HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main():
    write("surface.json", released.surface())
    pvalues = {name: released.pvalues(released.run(name)) for name in released.SEEDED}
    folder = HERE.parent / "format1"
    for name, (hypothesis, options, n, settings) in released.TABLES.items():
        made = edfcore.get_hypothesis(hypothesis, **options)
        table = edfcore.simulate_null(made, n, 3, n_resamples=199, rng=0, **settings)
        table.save(folder / f"{name}.nc")
        pvalues[f"table {name}"] = released.pvalues(released.run_with(name, table))
    write("pvalues.json", pvalues)
    batch = released.batch()
    assert np.isnan(batch.edf.pvalue).any()
    batch.edf.save(folder / "batch.nc")
    write("batch.json", {"summary": batch.edf.summary(), **released.pvalues(batch)})


if __name__ == "__main__":
    main()
