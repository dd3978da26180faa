"""Write the files of `data/format2/`, with a version of edfcore whose format is 2."""

import json
from pathlib import Path

import edfcore
from tests.releases.release1 import calls as released

HERE = Path(__file__).parents[2] / "data" / "format2"


def main():
    pvalues = {}
    for name, (n, p) in released.FORMAT2.items():
        table = edfcore.simulate_null(name, n, p, n_resamples=49, rng=0)
        table.save(HERE / f"{name}.nc")
        result = edfcore.edf_test(released.sample(name, n, p), name, null=table, rows="independent")
        pvalues[name] = released.pvalues(result)
    result.edf.save(HERE / "result.nc")
    (HERE / "pvalues.json").write_text(json.dumps(pvalues) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
