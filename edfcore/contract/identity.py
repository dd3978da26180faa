"""Telling whether two hypotheses are the same, so that one's work can serve the other."""

import hashlib
import pickle
from io import BytesIO

from edfcore.contract.options import options_text


class _Pickler(pickle.Pickler):
    """Leaves out one class, since one from a script has no name to pickle on a worker."""

    def __init__(self, file: BytesIO, left_out: type) -> None:
        super().__init__(file)
        self._left_out = left_out

    def persistent_id(self, item: object) -> str | None:
        return "class" if item is self._left_out else None


def identity(plugin: object) -> tuple[object, ...] | None:
    """A key to the plugin's class and to everything it holds now, or None if none is safe."""
    try:
        state = BytesIO()
        _Pickler(state, type(plugin)).dump(plugin)
        return type(plugin), hashlib.sha256(state.getvalue()).digest()
    except (pickle.PicklingError, AttributeError, TypeError):
        # Closures don't pickle. The object itself is a key while it is unchanged.
        try:
            hash(plugin)
        except TypeError:
            return None
        return type(plugin), plugin, options_text(plugin)
