"""A seed gives the results of release e86723b, whatever holds the data and however it is read."""

import pytest

from tests.releases.answers import (
    answer,
    assert_same,
    assert_same_in_views,
    changed_verdicts,
    recorded,
)
from tests.releases.release2 import calls, commands

pytestmark = pytest.mark.usefixtures("groups_by_rows")

RECORDED = recorded("release2", "results")

# These tests have more views than they had, and other weights. By the start of a record's name:
_OF_GROUPS = ["cvm", "linear", "quadratic"]
_OF_BLOCKS = ["cvm", "linear", "scan", "curved", "spread"]
RELEASED_VIEWS = {
    ("groups: ", "command: groups", "command: two files"): _OF_GROUPS,
    ("blocks: ", "command: blocks"): _OF_BLOCKS,
}
# The pair of 2020, and the m rule, which follows it. By chance its two correlated columns are
# shifted in opposite ways, which only a view across them sees: Hotelling's test gives 0.054.
SEEN_BY_NEW_VIEWS = {
    "groups: position, with by": [("pvalue", 3), ("adjusted_pvalue", 5), ("subset_pvalue", 5)]
}
# Short series were only shifted against each other, which gave no p-value below 1/n. Their
# excursions are now shuffled too, so the null samples are others. The statistics are as they were.
# With each, the p-values that the floor had kept above 5%.
WITHOUT_THE_FLOOR = {
    "rows: series": [("pvalue", 1)],
    "rows: series, batch": [],
    "command: --rows": [],
}
# The noise that is taken off an effect was that of independent rows.
WITH_THE_CLUSTERS_NOISE = "rows: clusters, two names and a hole"


def assert_same_but_for_pvalues(found, expected):
    drawn = ("pvalue", "adjusted_pvalue", "subset_pvalue")
    assert_same(found, {key: value for key, value in expected.items() if key not in drawn})


def assert_as_released(found, name):
    views = next((each for starts, each in RELEASED_VIEWS.items() if name.startswith(starts)), None)
    if name in WITHOUT_THE_FLOOR:
        assert_same_but_for_pvalues(found, RECORDED[name])
        assert changed_verdicts(found, RECORDED[name]) == WITHOUT_THE_FLOOR[name]
    elif name == WITH_THE_CLUSTERS_NOISE:
        assert found["effect"] == pytest.approx(RECORDED[name]["effect"], abs=1e-3)
        assert_same(found, {k: v for k, v in RECORDED[name].items() if not k.startswith("effect")})
    elif views is None:
        assert_same(found, RECORDED[name])
    else:
        assert_same_in_views(found, RECORDED[name], views)
        assert changed_verdicts(found, RECORDED[name]) == SEEN_BY_NEW_VIEWS.get(name, [])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("input")
    commands.write_files(path)
    return path


def test_every_record_has_its_case():
    assert {*RECORDED} == {*calls.CASES, *(f"command: {name}" for name in commands.CASES)}


@pytest.mark.parametrize("name", calls.CASES)
def test_a_call_gives_the_released_result(name):
    assert_as_released(answer(calls.run(name)), name)


@pytest.mark.parametrize("name", commands.CASES)
def test_a_command_gives_the_released_result(name, folder):
    assert_as_released(commands.run(name, folder), f"command: {name}")
