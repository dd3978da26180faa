"""The fast path for long text files agrees with the general one."""

import numpy as np
import pandas as pd
import pytest

import reading
from edfcore.base.errors import InputError
from edfcore.cli.files import text

N = 600
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(N, 2)), columns=["x", "y"])
FRAME.insert(0, "g", ["a", "None"] * (N // 2))
FRAME.loc[500, "y"] = np.nan


@pytest.fixture(autouse=True)
def short_files_count_as_long(monkeypatch):
    monkeypatch.setattr(text, "_HEAD_LINES", 50)


def lines(**options):
    return FRAME.to_csv(index=False, na_rep="NA", lineterminator="\n", **options).splitlines()


def read(rows):
    return reading.read("\n".join(rows), by="g")


def with_line(line, **options):
    rows = lines(**options)
    rows.insert(549, line)
    return rows


@pytest.mark.parametrize(
    "options", [{}, {"sep": "\t"}, {"sep": " "}, {"sep": ";", "decimal": ","}, {"quoting": 1}]
)
def test_clean_files_take_the_fast_path_and_lose_no_digit(options, monkeypatch):
    monkeypatch.setattr(text, "gather", None)
    frame = read(["Title", "", *lines(**options)]).frame
    np.testing.assert_array_equal(frame[["x", "y"]], FRAME[["x", "y"]])
    assert frame.g.tolist() == FRAME.g.tolist()
    assert list(frame.index) == list(range(4, N + 4))


def test_blank_lines_keep_the_fast_path(monkeypatch):
    monkeypatch.setattr(text, "gather", None)
    assert list(read(with_line("\n")).frame.index) == [*range(2, 550), *range(552, N + 4)]


@pytest.mark.parametrize(
    "rows",
    [
        with_line(""),
        with_line(",,"),
        with_line("NA,NA,NA"),
        with_line("a,n/a,−1.5"),
        with_line("# one, two, three"),
        with_line('"a\nb",1,2'),
        with_line('a,"1,234.5",2'),
        with_line("a;1.234;2", sep=";", decimal=","),
        with_line("a\t1,234\t2", sep="\t"),
        [*lines(), "Total,1,2"],
        [*lines(), "Total,1,2", ",,"],
    ],
    ids=range(11),
)
def test_a_late_irregularity_is_read_as_in_a_short_file(rows, monkeypatch):
    fast = read(rows)
    monkeypatch.setattr(text, "read_bulk", lambda *arguments: None)
    general = read(rows)
    pd.testing.assert_frame_equal(fast.frame, general.frame, check_exact=True)
    assert fast.notes == general.notes


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (with_line("a,lost,2"), "'lost' in line 550"),
        (with_line("a,True,2"), "'True' in line 550"),
        (with_line("a,1"), "Line 550 has 2 fields"),
        (with_line("a 1", sep=" "), "Line 550 has 2 fields"),
        (with_line("a,1,2,3"), "Line 550 has 4 fields"),
        (with_line("a;1.5;2", sep=";", decimal=","), "'1.5' in line 550"),
    ],
    ids=range(6),
)
def test_a_late_fault_is_named(rows, message):
    with pytest.raises(InputError, match=message):
        read(rows)
