"""What ``rows=`` says about every row of a call, once it is read."""

from collections.abc import Sequence

import attrs
import numpy as np

from edfcore.base.arrays import Ints
from edfcore.base.errors import listing
from edfcore.inputs.data_table import Column
from edfcore.inputs.groups import check_labels
from edfcore.inputs.rows.covariates import Covariates

DEPENDENT = ("series", "clusters", "residuals")


@attrs.frozen(eq=False)
class Structure:
    """The `kind` of the rows, the text that results record, and any labels or covariates."""

    kind: str = "unstated"
    text: str = ""
    clusters: Ints | None = None
    covariates: Covariates | None = None

    @property
    def dependent(self) -> bool:
        """Whether the rows need a null of their own."""
        return self.kind in DEPENDENT

    def clusters_at(self, positions: Ints) -> Ints | None:
        """The clusters of these rows, numbered from 0 without gaps, if there are any."""
        if self.clusters is None:
            return None
        return np.unique(self.clusters[positions], return_inverse=True)[1]

    @classmethod
    def of(cls, kind: str, columns: Sequence[Column] = ()) -> "Structure":
        """The structure of this kind, which these columns describe."""
        if not columns:
            return cls(kind, "" if kind == "unstated" else kind)
        labels = [column.label for column in columns]
        named = all(isinstance(label, str) for label in labels)
        names = listing(labels, most=12) if named else "the given values"
        if kind == "residuals":
            return cls(kind, f"residuals on {names}", covariates=Covariates.of(columns))
        if kind == "counts":
            return cls(kind, f"counts in {names}")
        for column in columns:
            check_labels(column)
        codes = np.column_stack([column.coded()[0] for column in columns])
        clusters = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
        return cls(kind, f"clusters by {names}", clusters)


INDEPENDENT = Structure.of("independent")
