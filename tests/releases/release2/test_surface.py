"""What release e86723b offered stays. There may be more, but nothing goes or changes default."""

import json

import pytest

import edfcore
from tests.releases.answers import recorded
from tests.releases.release2 import surface as released2_surface

SURFACE = recorded("surface")
CALLS = {key: value for key, value in SURFACE.items() if key.startswith("call ")}
DEFAULTS = {key: value for key, value in SURFACE.items() if isinstance(value, dict)}
NAMES = {key: value for key, value in SURFACE.items() if key not in CALLS | DEFAULTS}


@pytest.fixture(scope="module")
def surface(tmp_path_factory):
    return json.loads(json.dumps(released2_surface.surface(tmp_path_factory.mktemp("input"))))


def test_every_name_is_still_there(surface):
    lost = {key: set(names) - set(surface.get(key, ())) for key, names in NAMES.items()}
    assert {key: names for key, names in lost.items() if names} == {}


def test_every_view_keeps_its_place(surface):
    views = {key: names for key, names in NAMES.items() if key.startswith("views of ")}
    assert {key: surface[key][: len(names)] for key, names in views.items()} == views


def test_every_call_still_binds(surface):
    for key, before in CALLS.items():
        # A required argument may become optional.
        required = [p[:2] for p in before if p[2] is None]
        now = [[*p[:2], None] if p[:2] in required else p for p in surface[key]]
        assert [p for p in before if p not in now] == [], key
        positional = [p for p in before if p[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, key
        required = [p for p in now if p[2] is None and not p[1].startswith("VAR")]
        assert [p for p in required if p not in before] == [], key


def test_every_option_and_default_stays(surface):
    for key, before in DEFAULTS.items():
        assert {name: surface[key].get(name, "gone") for name in before} == before, key


@pytest.mark.parametrize("name", released2_surface.HYPOTHESES)
def test_get_hypothesis_takes_every_listed_option(name):
    assert edfcore.get_hypothesis(name, **SURFACE[f"options of {name}"]).name == name
