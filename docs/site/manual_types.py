"""Short names in signatures for the aliases that Python unfolds to a line or more.

docs/api.md says what each name stands for.
"""

from docutils.nodes import Node
from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.domains.python import PyObject, PythonDomain
from sphinx.util.typing import stringify_annotation

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.seeding import Seed
from edfcore.contract.protocols import AnyHypothesis
from edfcore.engine.subsets import Named
from edfcore.study.samplers import Sampler

# An alias comes before any that it holds.
_NAMES = {
    "Sampler": Sampler,
    "ArrayLike": ArrayLike,
    "NDArray[float]": Floats,
    "NDArray[int]": Ints,
    "NDArray[bool]": Mask,
    "Seed": Seed,
    "AnyHypothesis": AnyHypothesis,
    "Subset": Named,
}
_FOLDS = [
    (stringify_annotation(alias, mode), name)
    for name, alias in _NAMES.items()
    for mode in ("smart", "fully-qualified-except-typing")  # of signatures, and of docstrings
]


def _shortened(text: str) -> str:
    for unfolded, name in _FOLDS:
        text = text.replace(unfolded, name)
    return text


def _shortening(directive: type[PyObject]) -> type[PyObject]:
    """Autodoc's event for signatures misses overloads and attributes, but these see them all."""

    class Shortening(directive):
        def run(self) -> list[Node]:
            self.arguments = [_shortened(signature) for signature in self.arguments]
            self.content.data = [_shortened(line) for line in self.content]
            return super().run()

    return Shortening


def setup(app: Sphinx) -> None:
    for kind in ("function", "class"):  # a class's content holds its members
        directive = _shortening(PythonDomain.directives[kind])
        app.add_directive_to_domain("py", kind, directive, override=True)
