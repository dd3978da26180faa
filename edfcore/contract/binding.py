"""What ties a hypothesis to the rows of one sample: their covariates, or their groups."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, read_only
from edfcore.contract.capabilities import Capabilities, never
from edfcore.contract.table import Table


@attrs.frozen(eq=False)
class Binding:
    """`given` are the capabilities of the hypothesis as the caller gave it."""

    given: Capabilities
    groups: Table | None  # one column of codes

    @property
    def groups_apart(self) -> Floats | None:
        """Each row's group, if the samples do not hold that."""
        return None if self.groups is None or self.given.groups_last else self.groups.values[:, 0]

    def limited(self, own: Capabilities) -> Capabilities:
        """A null that depends on these rows must never serve others."""
        return attrs.evolve(
            own,
            shape_only=never,
            routine=None,
            miniature=own.miniature if self.given.covariates is None else None,
            compared_groups=self.given.compared_groups,
        )

    def as_taken(self, table: Table) -> Table:
        """The tested columns, and after them the groups for a hypothesis that wants them so."""
        if self.groups is None or not self.given.groups_last:
            return table
        values = read_only(np.hstack([table.values, self.groups.values]))
        return Table(values, (*table.columns, *self.groups.columns), table.rows)

    def groups_of(self, samples: Floats) -> Floats:
        """The (batch, n) groups of samples as the hypothesis takes them."""
        apart = self.groups_apart
        return samples[..., -1] if apart is None else np.broadcast_to(apart, samples.shape[:-1])
