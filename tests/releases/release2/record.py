"""Record what release e86723b offers, saves and computes, in `data/release2/`."""

from tests.releases import saved
from tests.releases.answers import answer
from tests.releases.recording import record, without_repeats
from tests.releases.release2 import calls, commands, files
from tests.releases.release2.surface import surface


def saved_files(folder):
    found = {
        name: saved.save_diagnosis("release2", name, files.diagnosis(name))
        for name in files.DIAGNOSES
    }
    return found | saved.save_tables("release2", files.TABLES)


def results(folder):
    commands.write_files(folder)
    answers = {name: answer(calls.run(name)) for name in calls.CASES}
    answers |= {f"command: {name}": commands.run(name, folder) for name in commands.CASES}
    return without_repeats(answers)


if __name__ == "__main__":
    record("release2", surface=surface, files=saved_files, results=results)
