"""What each release since e86723b offered stays. There may be more, but no default changes."""

import json

import pytest

import edfcore
from tests.releases.answers import recorded
from tests.releases.release3.surface import surface as current_surface


@pytest.fixture(scope="module", params=["release2", "release3"])
def released(request):
    return recorded(request.param, "surface")


def starting(start, records):
    return {key: value for key, value in records.items() if key.startswith(start)}


@pytest.fixture(scope="module")
def surface(tmp_path_factory):
    return json.loads(json.dumps(current_surface(tmp_path_factory.mktemp("input"))))


def test_every_name_is_still_there(surface, released):
    lost = {
        key: set(names) - set(surface.get(key, ()))
        for key, names in released.items()
        if isinstance(names, list) and not key.startswith("call ")
    }
    assert {key: names for key, names in lost.items() if names} == {}


def test_every_view_keeps_its_place(surface, released):
    views = starting("views of ", released)
    assert {key: surface[key][: len(names)] for key, names in views.items()} == views


def test_every_call_still_binds(surface, released):
    for key, before in starting("call ", released).items():
        # A required argument may become optional.
        required = [p[:2] for p in before if p[2] is None]
        now = [[*p[:2], None] if p[:2] in required else p for p in surface[key]]
        assert [p for p in before if p not in now] == [], key
        positional = [p for p in before if p[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, key
        required = [p for p in now if p[2] is None and not p[1].startswith("VAR")]
        assert [p for p in required if p not in before] == [], key


def test_every_option_and_default_stays(surface, released):
    for key, before in released.items():
        if isinstance(before, dict):
            assert {name: surface[key].get(name, "gone") for name in before} == before, key


def test_get_hypothesis_takes_every_listed_option(released):
    for key, options in starting("options of ", released).items():
        name = key.removeprefix("options of ")
        assert edfcore.get_hypothesis(name, **options).name == name


@pytest.mark.parametrize("plugin", ["hypercube", "monte_carlo"])
def test_the_kit_still_skips_each_check_by_its_name(plugin):
    names = recorded("release3", "checks")[plugin]
    cases = edfcore.testing.parametrize_with_checks([plugin], skip=names).args[1]
    assert {case.id for case in cases} & {f"{plugin}-{name}" for name in names} == set()
    with pytest.raises(edfcore.InputError):
        edfcore.testing.parametrize_with_checks([plugin], skip=["no such check"])
