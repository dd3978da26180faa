"""Finding the installed plugins through their entry points.

They are loaded one by one, since pluggy's own loader stops at the first failure and hides
duplicates.
"""

import sys
import traceback
from importlib import metadata

import attrs

from edfcore.base.errors import PluginError
from edfcore.contract.entries import Entry, cause, entries_of


@attrs.frozen(eq=False)
class Installed:
    """An entry point, and the distribution that has it."""

    origin: str
    point: metadata.EntryPoint

    @property
    def half_imported(self) -> bool:
        """Whether the plugin's own import brought us here, so that its hooks may not exist yet."""
        module = sys.modules.get(self.point.value.partition(":")[0].strip())
        return module is not None and any(
            frame.f_globals is vars(module) and frame.f_code.co_name == "<module>"
            for frame, _ in traceback.walk_stack(None)
        )

    def load(self) -> list[Entry]:
        """Import the plugin and read its entries. Any failure is a `PluginError`."""
        try:
            return entries_of(self.point.load(), self.origin, installed=True)
        except (Exception, SystemExit) as error:
            raise PluginError(
                f"The plugin {self.point.name!r} of {self.origin} was not loaded: {cause(error)}. "
                "Repair or uninstall it."
            ) from error


def entry_points() -> tuple[list[Installed], list[str]]:
    """The group's entry points with their origins, and the distributions that can't be read."""
    points, failures, seen = [], [], set()
    for dist in metadata.distributions():
        origin = "a distribution without a name"
        try:
            if "[edfcore]" not in (dist.read_text("entry_points.txt") or ""):
                continue
            origin = f"{dist.name} {dist.version}"
            name = dist.name.lower().replace("_", "-")
            if name not in seen:  # the first copy on the path is the one that gets imported
                seen.add(name)
                points += [Installed(origin, p) for p in dist.entry_points.select(group="edfcore")]
        except UnicodeDecodeError:
            continue  # nothing says that it is ours
        except Exception as error:
            failures.append(
                f"The entry points of {origin} can't be read: {cause(error)}. Reinstall it."
            )
    return sorted(points, key=lambda found: (found.origin, found.point.name)), failures
