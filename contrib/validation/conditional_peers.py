"""Other tests of whether a table's first two columns are independent, given the rest."""

import numpy as np
import pandas as pd
from scipy import stats


def as_numbers(frame: pd.DataFrame) -> np.ndarray:
    """The peers take numbers alone: codes for a tested category, and indicators for a covariate."""
    pair = [
        column.cat.codes if column.dtype == "category" else column for _, column in frame.items()
    ]
    covariates = pd.get_dummies(frame.iloc[:, 2:], drop_first=True).astype(float)
    return np.column_stack([*pair[:2], covariates.loc[:, covariates.std() > 0]]).astype(float)


def causal_learn(frame: pd.DataFrame, method: str) -> float:
    """The p-value of causal-learn's ``"kci"`` or ``"rcit"``, with its defaults."""
    from causallearn.utils.cit import CIT

    values = as_numbers(frame)
    return float(CIT(values, method)(0, 1, list(range(2, values.shape[1]))))


def partial_correlation(frame: pd.DataFrame) -> float:
    """The p-value of the t test of the least-squares residuals' correlation."""
    values = as_numbers(frame)
    design = np.column_stack([np.ones(len(values)), values[:, 2:]])
    residuals = values[:, :2] - design @ np.linalg.lstsq(design, values[:, :2])[0]
    r, freedom = np.corrcoef(residuals.T)[0, 1], len(values) - design.shape[1] - 1
    return float(2 * stats.t.sf(abs(r) * np.sqrt(freedom / (1 - r**2)), freedom))
