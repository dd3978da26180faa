"""What ``rows=`` says about every row of a call, once it is read."""

import attrs
import numpy as np
import pandas as pd

from edfcore.base.arrays import Ints
from edfcore.base.errors import listing
from edfcore.inputs.labels import check_labels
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

    @classmethod
    def of(cls, kind: str, values: pd.DataFrame | None = None) -> "Structure":
        """The structure of this kind, with these values for each row."""
        if values is None:
            return cls(kind, "" if kind == "unstated" else kind)
        named = all(isinstance(name, str) for name in values.columns)
        names = listing(values.columns, most=12) if named else "the given values"
        if kind == "residuals":
            return cls(kind, f"residuals on {names}", covariates=Covariates.of(values))
        if kind == "counts":
            return cls(kind, f"counts in {names}")
        for _, column in values.items():
            check_labels(column, "The column for Clusters")
        codes = np.column_stack([_sorted_codes(column) for _, column in values.items()])
        return cls(
            kind, f"clusters by {names}", np.unique(codes, axis=0, return_inverse=True)[1].ravel()
        )


def _sorted_codes(labels: pd.Series) -> Ints:
    """Numbers for the labels that do not depend on the order of the rows."""
    try:
        return pd.factorize(labels, sort=True)[0]
    except TypeError:  # labels of several types have no order
        return pd.factorize(labels.map(repr), sort=True)[0]


INDEPENDENT = Structure.of("independent")
