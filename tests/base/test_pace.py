"""Long work tells a log so, once and early. The clock is a fake one, which the work moves."""

import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import edfcore
from edfcore.base import threads
from edfcore.base.threads import Runner
from edfcore.calibration import draws
from edfcore.cli import main
from edfcore.diagnosis import diagnoser
from edfcore.running import comparison, pipeline
from support import quiet

NOTICE = "edfcore: at its pace so far"
QUICK = {"n_resamples": 19, "rng": 0, "workers": 1}


class Clock:
    """Time that passes only in chosen functions, and the time of each notice."""

    def __init__(self, monkeypatch):
        self.now, self.compiling, self.said, self._monkeypatch = 0.0, 0.0, [], monkeypatch
        monkeypatch.setattr("edfcore.base.pace.monotonic", lambda: self.now)
        monkeypatch.setattr("edfcore.base.pace.seconds_compiling", lambda: self.compiling)
        monkeypatch.setattr("edfcore.base.pace.print", self._print, raising=False)
        monkeypatch.delitem(sys.modules, "ipykernel", raising=False)

    def job(self, seconds, compiling=0.0):
        def run():
            self.now += seconds + compiling
            self.compiling += compiling

        return run

    def slow_down(self, owner, name, seconds):
        function = getattr(owner, name)

        def slowly(*given, **named):
            self.now += seconds
            return function(*given, **named)

        self._monkeypatch.setattr(owner, name, slowly)

    def _print(self, text, **settings):
        self.said.append(self.now)
        print(text, **settings)


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


def table(n=30, p=2):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(n, p))).add_prefix("x")


def run(jobs, progress=None):
    list(Runner.of_call(1, progress, ["less"]).run(jobs, "Work"))


def test_the_notice_comes_early_and_once_with_the_time_and_the_remedy(clock, capsys):
    run([clock.job(1)] * 200)
    assert clock.said == [3]
    assert capsys.readouterr() == (
        "",
        f"{NOTICE}, this work takes 3 minutes or more. To shorten it, use less.\n",
    )


def test_a_few_long_jobs_are_announced_after_the_first(clock):
    run([clock.job(12)] * 3)
    assert clock.said == [12]


def test_short_work_a_slow_start_and_compiling_are_not_announced(clock):
    run([clock.job(1)] * 29)
    run([clock.job(8), *[clock.job(0.1)] * 200])
    run([clock.job(0.1), clock.job(0.1, compiling=40), *[clock.job(0.1)] * 200])
    assert clock.said == []


def test_jobs_side_by_side_take_the_time_of_one(clock):
    def rounds(count):
        for _ in range(count):
            clock.now += 3
            yield from range(8)

    for count in (9, 11):
        list(Runner.of_call(8, None, ["less"]).pace.watching(rounds(count), 8 * count, 8))
    assert clock.said == [27 + 6]


def test_short_loops_add_up(clock):
    runner = Runner.of_call(1, None, ["less"])
    for _ in range(5):
        list(runner.run([clock.job(1)] * 20, "Work"))
    assert clock.said == [23]


@pytest.mark.parametrize("progress", [False, True])
def test_a_caller_who_chose_gets_no_notice(progress, clock):
    run([clock.job(1)] * 200, progress)
    assert clock.said == []


def test_a_terminal_has_its_bar_instead(clock, monkeypatch):
    monkeypatch.setattr(threads, "on_terminal", lambda: True)
    run([clock.job(1)] * 200)
    assert clock.said == []


def test_a_closed_log_stops_no_work(clock, monkeypatch, tmp_path):
    with (tmp_path / "log").open("w") as log:
        monkeypatch.setattr(sys, "stderr", log)
    run([clock.job(1)] * 200)
    assert clock.now == 200


def test_stage_one_of_a_null_foresees_stage_two(clock, capsys):
    clock.slow_down(draws, "_replicates", 5)
    edfcore.edf_test(table().round(), "independence", rng=0, workers=1, min_pvalue=1e-3)
    assert (clock.said, clock.now) == ([10], 40)
    remedy = "fewer columns or lower orders, or fewer n_resamples, or a larger min_pvalue."
    assert capsys.readouterr().err.endswith(f"To shorten it, use {remedy}\n")


def test_a_batch_says_it_once(clock):
    clock.slow_down(pipeline, "calibrate", 4)
    data = table(300).round().assign(key=np.arange(300) % 10)
    edfcore.edf_test(data, "independence", by="key", **QUICK)
    assert clock.said == [8]


def test_windows_say_it_once(clock):
    clock.slow_down(comparison, "_run_one", 4)
    against = edfcore.get_hypothesis("homogeneity", reference=table(40))
    with quiet():
        edfcore.edf_test(table(300).assign(key=np.arange(300) % 10), against, by="key", **QUICK)
    assert clock.said == [8]


def test_the_diagnoses_of_samples_with_one_null_say_it_once(clock, capsys):
    clock.slow_down(diagnoser, "Examination", 4)
    with quiet():
        edfcore.diagnose(table(300).assign(key=np.arange(300) % 10), "normality", by="key", **QUICK)
    assert clock.said == [8]
    assert "or edf_test in place of diagnose." in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "ending"), [([], "--resamples."), (["--diagnose"], "--resamples, or --no-diagnose.")]
)
def test_the_command_says_it_once_and_in_flags(flags, ending, clock, tmp_path):
    clock.slow_down(draws, "_replicates", 20)  # a rejection is diagnosed in a second call
    linked = table().round().assign(x2=lambda own: own["x0"] + np.arange(30) / 30)
    linked.to_csv(tmp_path / "data.csv", index=False)
    arguments = ["test", "independence", str(tmp_path / "data.csv"), "--resamples", "99"]
    done = CliRunner().invoke(main, [*arguments, "--workers", "1", *flags])
    assert done.stderr.count(NOTICE) == 1
    assert f"lower --orders, or fewer {ending}" in done.stderr
    assert NOTICE not in done.stdout
