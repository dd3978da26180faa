"""A seed gives the results of release e86723b, whatever holds the data and however it is read."""

import pytest

import released2_calls as calls
import released2_commands as commands
from released2_answers import answer, assert_same, recorded

RECORDED = recorded("results")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("input")
    commands.write_files(path)
    return path


def test_every_record_has_its_case():
    assert {*RECORDED} == {*calls.CASES, *(f"command: {name}" for name in commands.CASES)}


@pytest.mark.parametrize("name", calls.CASES)
def test_a_call_gives_the_released_result(name):
    assert_same(answer(calls.run(name)), RECORDED[name])


@pytest.mark.parametrize("name", commands.CASES)
def test_a_command_gives_the_released_result(name, folder):
    assert_same(commands.run(name, folder), RECORDED[f"command: {name}"])
