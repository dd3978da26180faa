"""Record what release 830547f offers, saves and computes, in `data/release3/`."""

import warnings

import edfcore
from edfcore.testing import running
from tests.releases import saved
from tests.releases.recording import record
from tests.releases.release3 import calls, commands, files
from tests.releases.release3.surface import surface
from tests.releases.whole import with_warnings


def checks(folder):
    """The names that the kit's ``skip=`` takes, for a hypothesis and for a calibrator."""
    return {"hypercube": [*running.HYPOTHESIS_CHECKS], "monte_carlo": [*running.CALIBRATOR_CHECKS]}


def saved_files(folder):
    found = saved.save_tables("release3", files.TABLES)
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        for name, case in files.DIAGNOSES.items():
            found[name] = saved.save_diagnosis("release3", name, calls.CASES[case]())
        for name, case in files.TESTS.items():
            calls.CASES[case]().edf.save(saved.path("release3", name))
    return found


def results(folder):
    return {name: with_warnings(call) for name, call in calls.CASES.items()}


def printed(folder):
    commands.write_files(folder)
    return {name: commands.run(name, folder) for name in commands.CASES}


if __name__ == "__main__":
    parts = {"surface": surface, "checks": checks, "files": saved_files, "commands": printed}
    record("release3", results=results, **parts)
