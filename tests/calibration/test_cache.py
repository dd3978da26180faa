"""The cache serves a null to the same hypothesis again, and never to a changed one."""

import importlib
import pickle
import sys
import textwrap
import types

import numpy as np
import pytest

import edfcore
from edfcore.calibration.cache import CACHE
from edfcore.contract.identity import identity

NOTEBOOK = """
import dataclasses, functools, threading, types
import attrs, numpy as np, edfcore
from scipy import stats

POWER, SETTINGS, POWERS, LAW = 1, {"power": 1}, np.ones(1), stats.uniform()

def draw(u): return u
def outer(u): return draw(u)
def reads(u): return u**POWER
def default(u, power=1): return u**power
def keyword(u, *, power=1): return u**power

def closing():
    power = 1
    def change(new):
        nonlocal power
        power = new
    return (lambda u: u**power), change

closure, change = closing()

@functools.cache
def memo(): return 1

class Helper:
    power = 1
    def draw(self, u): return u**self.power
    def __call__(self, u): return u

class Base(edfcore.Hypothesis):
    name, shape_only, power = "held", True, 1
    def transform(self, samples): return samples
    @property
    def more(self): return 1
    @staticmethod
    def step(u): return u

class Held(Base):
    def __init__(self, held=None, use=lambda held, u: held(u)):
        self._held, self._use = held or (lambda u: u), use
    def simulate(self, observed, size, rng):
        u = self.step(rng.random((size, *observed.shape)))
        return self._use(self._held, u) ** (self.power * self.more)
"""
REDRAW = "def draw(u): return u**3"
NEW_HELPER = "class Helper:\n    def draw(self, u): return u**3"
CHANGES = {
    "function": ("Held(draw)", REDRAW),
    "partial": ("Held(functools.partial(draw))", REDRAW),
    "container": ("Held({'f': [draw]}, lambda held, u: held['f'][0](u))", REDRAW),
    "beside a lock": (
        "kept",
        "kept._held = lambda u: u**3",
        "kept = Held(draw); kept._lock = threading.Lock()",
    ),
    "function that it calls": ("Held(outer)", REDRAW),
    "memoised function": (
        "Held(memo, lambda f, u: u ** f())",
        "@functools.cache\ndef memo(): return 3",
    ),
    "bound method": ("Held(Helper().draw)", NEW_HELPER),
    "class": ("Held(Helper, lambda cls, u: cls().draw(u))", NEW_HELPER),
    "attribute of a held class": ("Held(Helper().draw)", "Helper.power = 3"),
    "__call__": ("Held(Helper())", "Helper.__call__ = lambda self, u: u**3"),
    "method": ("Held(draw)", "Held.transform = lambda self, samples: samples**3"),
    "inherited attribute": ("Held(draw)", "Base.power = 3"),
    "property": ("Held(draw)", "Base.more = property(lambda self: 3)"),
    "static method": ("Held(draw)", "Base.step = staticmethod(lambda u: u**3)"),
    "code": ("Held(draw)", "draw.__code__ = (lambda u: u**3).__code__"),
    "default": ("Held(default)", "default.__defaults__ = (3,)"),
    "keyword default": ("Held(keyword)", "keyword.__kwdefaults__['power'] = 3"),
    "closure": ("kept", "change(3)", "kept = Held(closure)"),
    "global": ("Held(reads)", "POWER = 3"),
    "global of an inner function": ("Held(lambda u: (lambda: u**POWER)())", "POWER = 3"),
    "item of a global": ("Held(lambda u: u ** SETTINGS['power'])", "SETTINGS['power'] = 3"),
    "global array": ("Held(lambda u: u**POWERS)", "POWERS[0] = 3"),
    "global object": ("Held(lambda u: LAW.ppf(u))", "LAW = stats.beta(1, 3)"),
    "large global": ("Held(lambda u: u ** BIG[0])", "BIG = 3 * BIG", "BIG = np.ones(10**6)"),
    "attribute of a module": (
        "Held(lambda u: u**config.power)",
        "config.power = 3",
        "config = types.ModuleType('config'); config.power = 1",
    ),
    "make_hypothesis": (
        "kept",
        "POWER = 3",
        "kept = edfcore.make_hypothesis(reads, lambda x, g: g.random(x.shape), shape_only=True)",
    ),
}


@pytest.fixture
def notebook(monkeypatch):
    """The names of a module in which cells are run."""
    module = types.ModuleType("notebook_cells")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(NOTEBOOK, vars(module))
    return vars(module)


def table(hypothesis):
    return edfcore.simulate_null(hypothesis, 20, 2, n_resamples=19, rng=0)


def assert_is_simulated_anew(hypothesis, before):
    after = table(hypothesis)
    CACHE.clear()
    np.testing.assert_array_equal(after.null.rule, table(hypothesis).null.rule)
    assert not np.array_equal(after.null.rule, before.null.rule)


@pytest.mark.parametrize("case", CHANGES)
def test_a_null_is_reused_until_what_it_rests_on_changes(case, notebook):
    make, change, *setup = CHANGES[case]
    exec("\n".join(setup), notebook)
    before = table(eval(make, notebook))
    assert table(eval(make, notebook)) is before
    exec(change, notebook)
    assert_is_simulated_anew(eval(make, notebook), before)


def test_a_reloaded_module_gives_a_new_null(notebook, tmp_path, monkeypatch):
    source = tmp_path / "reloaded_sampler.py"
    source.write_text("def draw(u): return u")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module(source.stem)
    hypothesis = notebook["Held"](module, lambda held, u: held.draw(u))
    before = table(hypothesis)
    source.write_text("def draw(u): return u**3")
    importlib.reload(sys.modules[source.stem])
    assert_is_simulated_anew(hypothesis, before)


def test_other_names_in_the_notebook_do_not_matter(notebook):
    before = table(notebook["Held"]())
    exec("POWER = power = shape = random = 3", notebook)
    assert table(notebook["Held"]()) is before


def test_a_sampler_that_keeps_a_log_is_still_cached(notebook):
    log = []
    hypothesis = notebook["Held"](lambda u: log.append(len(u)) or u)
    for sample in np.random.default_rng(0).random((3, 20, 2)):
        edfcore.edf_test(sample, hypothesis, n_resamples=19, rng=0, rows="independent")
    assert log == [19, 19]


@pytest.mark.parametrize("decorator", ["", "@attrs.frozen", "@dataclasses.dataclass"])
def test_the_copies_that_a_worker_unpickles_are_one_hypothesis(decorator, notebook):
    cloudpickle = pytest.importorskip("cloudpickle")
    cell = f"""
        {decorator}
        class Sent(Base):
            power: int = 1
            def simulate(self, observed, size, rng):
                return closure(outer(LAW.ppf(rng.random((size, *observed.shape))))) ** POWERS
        """
    exec(textwrap.dedent(cell), notebook)
    del sys.modules[notebook["__name__"]]  # as for a script, the code itself is then sent
    sent = cloudpickle.dumps(notebook["Sent"]())
    assert identity(pickle.loads(sent)) == identity(pickle.loads(sent))


@pytest.mark.parametrize("name", ["hypercube", "sphere", "normality", "isotropy", "independence"])
def test_a_fresh_built_in_hypothesis_finds_its_null(name):
    assert table(edfcore.get_hypothesis(name)) is table(edfcore.get_hypothesis(name))


def test_a_method_replaced_on_a_built_in_class_gives_a_new_null(monkeypatch):
    hypothesis = edfcore.get_hypothesis("hypercube")
    before = table(hypothesis)
    monkeypatch.setattr(type(hypothesis), "transform", lambda self, samples: samples**3)
    assert_is_simulated_anew(hypothesis, before)
