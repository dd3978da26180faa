"""Programs written for a release keep working, and what it saved keeps opening."""

import ast
import importlib
import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import edfcore
from tests.releases.release1 import calls as released

DATA = Path(__file__).parents[2] / "data"
SURFACE, PVALUES, BATCH = (
    json.loads((DATA / "release" / f"{name}.json").read_text("utf-8"))
    for name in ("surface", "pvalues", "batch")
)


@pytest.fixture(scope="module")
def surface():
    return json.loads(json.dumps(released.surface()))


def test_every_released_name_is_still_there(surface):
    lists = {key: names for key, names in SURFACE.items() if not key.startswith("call ")}
    lost = {key: set(names) - set(surface.get(key, ())) for key, names in lists.items()}
    assert {key: names for key, names in lost.items() if names} == {}


def test_every_released_call_still_binds(surface):
    for key, before in SURFACE.items():
        if not key.startswith("call "):
            continue
        now = surface[key]
        assert [p for p in before if p not in now] == [], key
        positional = [p for p in before if p[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, key
        assert [p for p in now if p not in before and p[2] is None] == [], key


def assert_same_pvalues(result, recorded):
    for name, values in released.pvalues(result).items():
        # A subset's own p-value is interpolated between replicates held in single precision.
        tolerance = 1e-4 if name == "subset_pvalue" else 1e-12
        np.testing.assert_allclose(values, recorded[name], rtol=tolerance, err_msg=name)


@pytest.mark.parametrize(
    "name", [name for name in released.SEEDED if re.search("published|municands|asymptotic", name)]
)
def test_a_seed_gives_the_released_pvalues_of_the_papers_tests(name):
    assert_same_pvalues(released.run(name), PVALUES[name])


@pytest.mark.parametrize("name", released.TABLES)
def test_a_released_null_table_gives_the_released_pvalues(name):
    table = edfcore.load(DATA / "format1" / f"{name}.nc")
    assert_same_pvalues(released.run_with(name, table), PVALUES[f"table {name}"])


@pytest.mark.parametrize("name", released.FORMAT2)
def test_a_null_table_of_format_2_gives_its_recorded_pvalues(name):
    folder, data = DATA / "format2", released.sample(name, *released.FORMAT2[name])
    result = edfcore.edf_test(
        data, name, null=edfcore.load(folder / f"{name}.nc"), rows="independent"
    )
    assert_same_pvalues(result, json.loads((folder / "pvalues.json").read_text("utf-8"))[name])
    if name == "hypercube":
        xr.testing.assert_allclose(
            edfcore.load(folder / "result.nc")["statistic"], result["statistic"]
        )


def test_a_released_batch_opens_whole(tmp_path):
    batch = edfcore.load(DATA / "format1" / "batch.nc")
    assert_same_pvalues(batch, BATCH)
    assert set(SURFACE["attributes"]) <= set(batch.attrs)
    assert batch["month"].dt.month.values.tolist() == [1, 2, 3]
    assert "constant" in batch["reason"].sel(site="north")[1].item()
    assert batch["n_dropped"].values.tolist() == [[0, 0, 0], [0, 0, 1]]
    verdict = next(line for line in BATCH["summary"].splitlines() if line.startswith("Rejected"))
    assert verdict in batch.edf.summary()
    assert len(batch.edf.to_frame()) == 6 * 7
    batch.edf.save(tmp_path / "again.nc")
    xr.testing.assert_identical(edfcore.load(tmp_path / "again.nc"), batch)


def test_a_plugin_written_for_the_release_runs_through_both_hooks(fresh_registry):
    plugin = runpy.run_path(str(DATA / "release" / "plugin.py"))
    edfcore.register(plugin["edfcore_hypotheses"])
    edfcore.register(plugin["edfcore_calibrators"])
    data = released.sample("hypercube", 600)
    hypothesis = edfcore.get_hypothesis("every_member", upper=1.0)
    with pytest.warns(edfcore.EdfWarning, match="row 0 of columns '0', '1' and '2'"):
        result = edfcore.edf_test(data, hypothesis, calibrator="pilot", n_resamples=99, rng=0)
    assert result["subset"].values.tolist() == ["A:B", "A:C", "A:B:C"]
    assert result["view"].values.tolist() == ["cvm", "folded"]
    assert result.attrs["claim"] == "the rows are flat"
    assert json.loads(result.attrs["options"]) == {"bound": 1.0}
    assert result["method"].item() == "pilot at 400 of 600 rows"
    assert plugin["CALLED"] >= {"check", "prepare", "maps", "miniature", "shape_only"}


SOURCES = sorted((Path(__file__).parents[3] / "contrib").glob("edfcore-*/edfcore_*/*.py"))


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: f"{path.parent.name}.{path.stem}")
def test_the_outside_packages_use_public_names_only(path):
    used = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "edfcore":
            used += [(node.module, alias.name) for alias in node.names]
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "edfcore":
            used.append(("edfcore", node.attr))
    for module, name in used:
        assert module == "edfcore" or module.removeprefix("edfcore.") in edfcore.__all__
        assert name in importlib.import_module(module).__all__
