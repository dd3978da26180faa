"""Normality of a series: the null is a Gaussian vector autoregression, of the order BIC picks."""

import attrs
import numpy as np

from edfcore import Resampler
from edfcore.authoring import Floats

_MOST_LAGS = 8
_ROWS_FOR_MEMORY = 100  # a miniature's rows, for each row that the series takes to forget


@attrs.frozen(eq=False)
class Autoregression:
    """x_t = (x_{t-1}, …, x_{t-q}) @ coefficients + z_t @ root, for standard normal z."""

    coefficients: Floats  # (q p, p)
    root: Floats  # (p, p)

    @property
    def persistence(self) -> float:
        """The share of a shock that is left one row later, in the long run."""
        size, p = self.coefficients.shape
        companion = np.hstack([self.coefficients, np.eye(size, size - p)])
        return float(np.abs(np.linalg.eigvals(companion)).max())

    def damped(self, most: float) -> "Autoregression":
        """The nearest model whose persistence is at most this."""
        size, p = self.coefficients.shape
        factors = min(1.0, most / max(self.persistence, 1e-9)) ** (1 + np.arange(size) // p)
        return attrs.evolve(self, coefficients=self.coefficients * factors[:, None])

    def draw(self, size: int, n: int, rng: np.random.Generator) -> Floats:
        """Series shaped (size, n, p), begun early enough to forget their start."""
        lags, p = len(self.coefficients) // len(self.root), len(self.root)
        early = lags + min(n, int(3 / (1 - self.persistence)))
        shocks = rng.standard_normal((size, early + n, p)) @ self.root
        series = shocks.transpose(1, 2, 0).copy()  # time first, so that each step is contiguous
        oldest_first = self.coefficients.reshape(lags, p, p)[::-1].reshape(-1, p).T.copy()
        for t in range(lags, early + n):
            series[t] += oldest_first.dot(series[t - lags : t].reshape(-1, size))
        return np.ascontiguousarray(series[early:].transpose(2, 0, 1))


def normal_series(observed: Floats) -> Resampler | None:
    """The null for an (n, p) series, or None if its rows are as good as independent."""
    centred = observed - observed.mean(axis=0)
    centred /= np.abs(centred).max(axis=0)
    model = _fit(centred / centred.std(axis=0))
    if model is None:
        return None
    model = model.damped(1 - 1 / len(observed))
    memory = (1 + model.persistence) / (1 - model.persistence)
    return Resampler(draw=model.draw, fewest_rows=int(_ROWS_FOR_MEMORY * memory))


def _fit(x: Floats) -> Autoregression | None:
    """Each column on its own past, or on that of all. A wide table can afford only the first."""
    p = x.shape[1]
    most = int(np.clip(len(x) // 15, 1, _MOST_LAGS))
    now = x[most:]
    past = np.hstack([x[most - lag : len(x) - lag] for lag in range(1, most + 1)])
    n, gram, cross, total = len(now), past.T @ past, past.T @ now, now.T @ now
    best, least = None, n * np.linalg.slogdet(total / n)[1]
    for lags in range(1, most + 1):
        size = lags * p
        fits: list[tuple[np.ndarray, int]] = [(_own_past(gram[:size, :size], cross[:size]), size)]
        if p > 1 and n >= 5 * size:
            fits.append((np.linalg.lstsq(gram[:size, :size], cross[:size])[0], size * p))
        for coefficients, parameters in fits:
            explained = coefficients.T @ (2 * cross[:size] - gram[:size, :size] @ coefficients)
            values, axes = np.linalg.eigh((total - (explained + explained.T) / 2) / n)
            values = np.maximum(values, 1e-14)
            criterion = n * np.log(values).sum() + parameters * np.log(n)
            if criterion < least:
                best, least = Autoregression(coefficients, (axes * np.sqrt(values)).T), criterion
    return best


def _own_past(gram: Floats, cross: Floats) -> Floats:
    coefficients = np.zeros_like(cross)
    p = cross.shape[1]
    for j in range(p):
        coefficients[j::p, j] = np.linalg.lstsq(gram[j::p, j::p], cross[j::p, j])[0]
    return coefficients
