"""Record what release e86723b offers, saves and computes. Run it with that release installed.

It writes the JSON files here and the folder `saved/`. Name any of ``surface``, ``files`` and
``results`` to write only those.
"""

import json
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import edfcore
from tests.releases.answers import answer
from tests.releases.release2 import calls, commands, files
from tests.releases.release2 import surface as released2_surface

HERE = Path(__file__).parents[2] / "data" / "release2"


def write(name, content):
    lines = [
        f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'), allow_nan=False)}"
        for key, value in content.items()
    ]
    (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def draws(result, kind):
    try:
        result.edf.plot(kind)
    except (edfcore.InputError, IndexError):  # the second for "groups" of one column of angles
        return False
    finally:
        plt.close("all")
    return True


def record_surface(folder):
    write("surface", released2_surface.surface(folder))


def record_files(folder):
    found = {}
    files.SAVED.mkdir(exist_ok=True)
    for name in files.DIAGNOSES:
        result = files.diagnosis(name)
        result.edf.save(files.SAVED / f"{name}.nc")
        kinds = [kind for kind in files.KINDS.split() if draws(result, kind)]
        found[name] = {"answer": answer(result), "kinds": kinds, "totals": files.totals(result)}
        found[name] |= files.contents(result)
    for name in files.TABLES:
        table = edfcore.simulate_null(name, *files.SHAPE, n_resamples=49, rng=0)
        table.save(files.SAVED / f"null_{name}.nc")
        found[f"null_{name}"] = answer(files.run_with(name, table))
        del found[f"null_{name}"]["statistic"]  # it does not come from the table
    write("files", found)


def record_results(folder):
    """An answer that repeats an earlier one is written as that one's name."""
    commands.write_files(folder)
    answers = {name: answer(calls.run(name)) for name in calls.CASES}
    answers |= {f"command: {name}": commands.run(name, folder) for name in commands.CASES}
    first = {json.dumps(found): name for name, found in reversed(answers.items())}
    same = {name: first[json.dumps(found)] for name, found in answers.items()}
    write("results", {name: answers[name] if same[name] == name else same[name] for name in same})


def main():
    plt.switch_backend("agg")
    parts = {"surface": record_surface, "files": record_files, "results": record_results}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
