"""Discovery, with real distributions laid out on the path."""

import importlib
import sys
import warnings
from functools import partial

import numpy as np
import pytest

import edfcore
from edfcore import EdfWarning, InputError, PluginError
from edfcore.contract import registry

CLASS = '''
import attrs, edfcore, numpy as np

@attrs.frozen
class Flat:
    """Uniform up to a bound.

    More words.
    """
    name = "flat"
    upper: float = 1.0

    def transform(self, samples):
        return samples / self.upper

    def simulate(self, observed, size, rng):
        return self.upper * rng.random((size, *observed.shape))
'''


def hook(offer='{"flat": Flat}', name="edfcore_hypotheses", arguments=""):
    return f"\n@edfcore.hookimpl\ndef {name}({arguments}):\n    return {offer}\n"


GOOD = CLASS + hook()
DATA = np.random.default_rng(0).random((20, 2))


pytestmark = pytest.mark.usefixtures("fresh_registry")


@pytest.fixture
def install(tmp_path, monkeypatch):
    modules = []

    def lay_out(name, source, *, line=None, folder="site"):
        site = tmp_path / folder
        info = site / f"{name}-1.2.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[edfcore]\n{line or f'{name} = {name}'}\n")
        (site / f"{name}.py").write_text(source)
        monkeypatch.syspath_prepend(site)
        modules.append(name)

    yield lay_out
    for name in modules:
        sys.modules.pop(name, None)


def warnings_of_discovery():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edfcore.list_hypotheses()
        edfcore.list_hypotheses()
    return [str(w.message) for w in caught if w.category is EdfWarning]


def runs(name):
    return 0 < edfcore.edf_test(DATA, name, n_resamples=19, rng=0).edf.pvalue <= 1


def test_an_installed_plugin_is_listed_and_runs(install):
    install("aplugin", GOOD)
    entry = registry.catalogue().hypotheses["flat"]
    assert (entry.summary, entry.origin) == ("Uniform up to a bound.", "aplugin 1.2")
    assert entry.options == {"upper": "1.0"}
    assert edfcore.get_hypothesis("flat", upper=2).upper == 2
    assert runs("flat")


BROKEN = {
    "No module named 'absent_module'": "import absent_module",
    "SyntaxError": "def (",
    "SystemExit: gone": "raise SystemExit('gone')",
    "RuntimeError: two lines": "raise RuntimeError('two\\nlines')",
    "unknown hook edfcore_hypothesis;": CLASS + hook(name="edfcore_hypothesis"),
    "implements no hook": CLASS,
    "edfcore_calibrators must be marked": GOOD + "def edfcore_calibrators(): return {}",
    "surplus": CLASS + hook(arguments="surplus"),
    "ZeroDivisionError": CLASS + hook("1 / 0"),
    "must return a dict": CLASS + hook("[Flat]"),
    "edfcore_hypotheses must return": CLASS + hook("None"),
    "maps 'flat' to a Flat object": CLASS + hook('{"flat": Flat()}'),
    "has no simulate": CLASS.replace("def simulate", "def sample") + hook(),
    "has no name": CLASS.replace('name = "flat"', "") + hook(),
    "has no calibrate": CLASS + hook(name="edfcore_calibrators"),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_plugin_warns_once_and_the_others_load(install, cause):
    install("aplugin", BROKEN[cause])
    install("zplugin", CLASS + hook('{"sound": Flat}'))
    (message,) = warnings_of_discovery()
    assert "aplugin 1.2" in message and cause in message
    assert registry.catalogue().failures == [message]
    assert runs("normality") and runs("sound")
    with pytest.raises(InputError, match="failed to load"):
        edfcore.get_hypothesis("flat")


@pytest.mark.parametrize("line", ["no equals sign", "x = aplugin:absent", "x = not a module!"])
def test_a_broken_entry_point_leaves_the_others(install, line):
    install("aplugin", GOOD, line=line)
    (message,) = warnings_of_discovery()
    assert "aplugin 1.2" in message
    assert runs("normality")


def test_a_warning_turned_into_an_error_leaves_the_registry_whole(install):
    install("aplugin", "import absent_module")
    install("zplugin", "import edfcore\nedfcore.list_hypotheses()\n" + GOOD)
    with warnings.catch_warnings(action="error"), pytest.raises(EdfWarning, match="aplugin"):
        edfcore.list_hypotheses()
    assert runs("flat")


def test_one_name_from_two_distributions_is_never_settled(install):
    install("aplugin", GOOD)
    install("zplugin", GOOD)
    (message,) = warnings_of_discovery()
    assert "aplugin 1.2 and zplugin 1.2" in message
    assert "flat" not in edfcore.list_hypotheses()
    with pytest.raises(PluginError, match=r"aplugin 1\.2 and zplugin 1\.2"):
        edfcore.get_hypothesis("flat")


def test_a_built_in_keeps_its_name(install):
    install("aplugin", CLASS + hook('{"normality": Flat}'))
    (message,) = warnings_of_discovery()
    assert f"aplugin 1.2 and edfcore {edfcore.__version__}" in message
    assert edfcore.get_hypothesis("normality").name == "normality"
    assert "normality" in edfcore.list_hypotheses()


def test_two_copies_of_one_distribution_are_no_clash(install):
    source = CLASS + hook('{"flat": lambda: Flat()}')
    install("aplugin", source, folder="user")
    install("aplugin", source, folder="system")
    assert runs("flat")


def test_discovery_calls_no_factory(install):
    source = CLASS + "def make():\n    raise OSError('no table')\n"
    install("aplugin", source + hook('{"flat": make, "odd": lambda: object()}'))
    assert warnings_of_discovery() == []
    with pytest.raises(PluginError, match=r"aplugin 1\.2.*OSError: no table"):
        edfcore.get_hypothesis("flat")
    with pytest.raises(PluginError, match=r"aplugin 1\.2 has no transform"):
        edfcore.get_hypothesis("odd")


@pytest.mark.parametrize("imported_first", [False, True])
@pytest.mark.parametrize("then", ["", "edfcore.register(edfcore_hypotheses)"])
def test_a_plugin_may_use_the_registry_while_it_is_imported(install, imported_first, then):
    install("aplugin", CLASS + "edfcore.get_hypothesis('normality')\n" + hook() + then)
    if imported_first:
        importlib.import_module("aplugin")
    assert runs("flat")
    assert registry.catalogue().hypotheses["flat"].origin == "aplugin 1.2"


def test_an_interrupted_discovery_resumes(install):
    once = "import sys\nif not hasattr(sys, 'was'):\n    sys.was = 1\n    raise KeyboardInterrupt\n"
    install("aplugin", once + "del sys.was\n" + GOOD)
    with pytest.raises(KeyboardInterrupt):
        edfcore.list_hypotheses()
    assert runs("flat") and runs("normality")


class Plain:
    """A class that sets its name late."""

    def __init__(self, upper, *, label="plain"):
        self.name, self.upper = label, float(upper)

    def transform(self, samples):
        return samples / self.upper

    def simulate(self, observed, size, rng):
        return self.upper * rng.random((size, *observed.shape))


def register(**offer):
    @edfcore.hookimpl
    def edfcore_hypotheses():
        return offer

    edfcore.register(edfcore_hypotheses)


def test_registering_again_replaces():
    register(plain=partial(Plain, upper=2))
    register(plain=partial(Plain, upper=3))
    assert edfcore.get_hypothesis("plain").upper == 3
    assert registry.catalogue().hypotheses["plain"].summary == Plain.__doc__


@pytest.mark.parametrize("as_class", [False, True])
def test_register_takes_an_object_or_a_class_with_hooks(as_class):
    class Hooks:
        @edfcore.hookimpl
        def edfcore_hypotheses(self):
            return {"plain": partial(Plain, 1)}

    edfcore.register(Hooks if as_class else Hooks())
    assert runs("plain")


def test_register_refuses_an_installed_name_and_a_plugin_without_hooks():
    with pytest.raises(PluginError, match="already provided by edfcore"):
        register(normality=Plain)
    with pytest.raises(PluginError, match="implements no hook"):
        edfcore.register(Plain(1))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("plian", {}, "Did you mean 'plain'"),
        ("plain", {}, "needs the option 'upper'"),
        ("plain", {"uper": 1}, "no option 'uper'. Choose from 'upper' or 'label'"),
        ("plain", {"upper": "high"}, "refused the options"),
    ],
)
def test_a_wrong_name_or_option_gets_its_remedy(name, options, message):
    register(plain=Plain)
    with pytest.raises(InputError, match=message):
        edfcore.get_hypothesis(name, **options)


@pytest.mark.parametrize(
    ("given", "message"), [(Plain, "not its class"), (3, "has no transform and simulate")]
)
def test_what_is_not_a_hypothesis_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        edfcore.edf_test(DATA, given)


def test_every_implementation_of_a_hook_counts():
    class Hooks:
        @edfcore.hookimpl
        def edfcore_hypotheses(self):
            return {"first": partial(Plain, 1)}

        @edfcore.hookimpl(specname="edfcore_hypotheses")
        def edfcore_more(self):
            return {self.other: partial(Plain, 2)}

    hooks = Hooks()
    hooks.other = "second"
    edfcore.register(hooks)
    assert [edfcore.get_hypothesis(name).upper for name in ("first", "second")] == [1, 2]
    hooks.other = "first"
    with pytest.raises(PluginError, match="two different factories"):
        edfcore.register(hooks)
