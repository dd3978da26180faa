"""Write the files of this folder, with a version of edfcore whose format is 2."""

import json
import sys
from pathlib import Path

import edfcore

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parents[1]))

import released  # noqa: E402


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
