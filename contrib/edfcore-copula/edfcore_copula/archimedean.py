"""Archimedean copulas, C(u) = ψ(φ(u₁) + … + φ(u_d)) with φ the inverse of ψ, in any dimension."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from edfcore import InputError
from edfcore.authoring import Floats
from edfcore_copula.family import correlation


class Archimedean(ABC):
    """The parameter θ, shaped (batch, 1, 1), matches the mean of the pairs' Spearman's ρ."""

    independence = 0.0  # θ without dependence
    strongest: float  # θ at a Kendall's τ of about 0.95

    @abstractmethod
    def psi(self, t: Floats, theta: Floats) -> Floats:
        """The generator, which is the Laplace transform of the frailty."""

    @abstractmethod
    def phi(self, u: Floats, theta: Floats) -> Floats:
        """Its inverse."""

    @abstractmethod
    def log_derivative(self, m: int, t: Floats, theta: Floats) -> Floats:
        """log |ψ^(m)(t)|, but for terms that are free of t."""

    @abstractmethod
    def log_frailty(self, theta: float, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Draws of the frailty, in logarithms, since strong dependence gives it a vast range."""

    def fit(self, ranks: Floats) -> Floats:
        rhos, excess = self._table
        rho = _mean_rho(ranks)
        return self.independence + np.interp(rho, rhos, excess)[:, None, None]

    def rosenblatt(self, ranks: Floats, parameter: Floats) -> Floats:
        sums = self.phi(ranks, parameter).cumsum(axis=-1)
        points = ranks.copy()
        for m in range(1, ranks.shape[-1]):
            logs = self.log_derivative(m, sums[..., m - 1 : m + 1], parameter)
            points[..., m] = np.exp(logs[..., 1] - logs[..., 0])
        return points

    def draw(self, parameter: Floats, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        # Marshall and Olkin's ψ(E / V) has the same ranks as log V - log E.
        return self.log_frailty(parameter.item(), (*shape[:-1], 1), rng) + rng.gumbel(size=shape)

    def check(self, ranks: Floats) -> list[str]:
        rho = _mean_rho(ranks).item()
        if rho > self._table[0][-1]:
            raise InputError(
                f"The columns are too nearly functions of each other (Spearman's ρ is {rho:.4f}) "
                "to fit a copula's parameter. Leave out a column that repeats another."
            )
        if rho * np.sqrt(ranks.shape[1]) < -3:
            return [
                f"The dependence is negative (Spearman's ρ is {rho:.2f}), which this family can't "
                "have here, so it is tested at independence. Negate a column to test its rotation."
            ]
        return []

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """ρ = 12 ∫∫ C - 3 along a grid of θ, integrated below the diagonal, where C is smooth."""
        excess = np.geomspace(1e-3, self.strongest - self.independence, 300)
        theta = self.independence + excess[:, None, None]
        nodes, weights = np.polynomial.legendre.leggauss(48)
        u, weights = (nodes[:, None] + 1) / 2, weights / 2
        copula = self.psi(self.phi(u, theta) + self.phi(u * u.T, theta), theta)
        return 24 * (copula * u) @ weights @ weights - 3, excess


class Clayton(Archimedean):
    """ψ(t) = (1 + t)^(-1/θ), with a Gamma frailty."""

    strongest = 38.0

    def psi(self, t: Floats, theta: Floats) -> Floats:
        return np.exp(-np.log1p(t) / theta)

    def phi(self, u: Floats, theta: Floats) -> Floats:
        return np.expm1(-theta * np.log(u))

    def log_derivative(self, m: int, t: Floats, theta: Floats) -> Floats:
        return -(1 / theta + m) * np.log1p(t)

    def log_frailty(self, theta: float, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        # Gamma(a) is Gamma(a + 1) times U^(1/a), which would underflow outside the logarithm.
        return np.log(rng.gamma(1 / theta + 1, size=shape)) - theta * rng.exponential(size=shape)


class Gumbel(Archimedean):
    """ψ(t) = exp(-t^(1/θ)), with a positive stable frailty."""

    independence = 1.0
    strongest = 20.0

    def psi(self, t: Floats, theta: Floats) -> Floats:
        return np.exp(-(t ** (1 / theta)))

    def phi(self, u: Floats, theta: Floats) -> Floats:
        return (-np.log(u)) ** theta

    def log_derivative(self, m: int, t: Floats, theta: Floats) -> Floats:
        """|ψ^(m)(t)| = ψ(t) t^(-m) P_m(t^α), with α = 1/θ and P_(m+1) = (m + αx) P_m - αx P_m'."""
        alpha, log_t = 1 / theta, np.log(t)
        terms = [alpha]  # of x¹ … x^m
        for k in range(1, m):
            padded = [0 * alpha, *terms, 0 * alpha]
            terms = [(k - alpha * j) * padded[j] + alpha * padded[j - 1] for j in range(1, k + 2)]
        return _log_polynomial(terms, alpha * log_t) - np.exp(alpha * log_t) - m * log_t

    def log_frailty(self, theta: float, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        alpha, angle = 1 / theta, np.pi * (1 - rng.random(shape))  # Kanter's representation
        tail = np.log(np.sin((1 - alpha) * angle)) + rng.gumbel(size=shape)
        return np.log(np.sin(alpha * angle)) - theta * np.log(np.sin(angle)) + (theta - 1) * tail


class Frank(Archimedean):
    """ψ(t) = -log(1 - (1 - e^(-θ)) e^(-t)) / θ, with a logarithmic frailty.

    With two columns θ may be negative, which is the copula of -θ with the second one reversed.
    """

    strongest = 78.0

    def psi(self, t: Floats, theta: Floats) -> Floats:
        return -_log1mexp(t - _log1mexp(theta)) / theta

    def phi(self, u: Floats, theta: Floats) -> Floats:
        return _log1mexp(theta) - _log1mexp(theta * u)

    def log_derivative(self, m: int, t: Floats, theta: Floats) -> Floats:
        """θ |ψ^(m)(t)| = Q_m(w), with Q_1 = w = e^(θψ(t)) - 1 and Q_(m+1) = w (1 + w) Q_m'."""
        terms = [np.ones_like(theta)]  # of w¹ … w^m
        for k in range(1, m):
            padded = [0 * theta, *terms, 0 * theta]
            terms = [j * padded[j] + (j - 1) * padded[j - 1] for j in range(1, k + 2)]
        s = t - _log1mexp(theta)
        return _log_polynomial(terms, -s - _log1mexp(s))

    def log_frailty(self, theta: float, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        # A geometric variable, whose chance of going on is 1 - e^(-θU).
        rate = -_log1mexp(theta * (1 - rng.random(shape)))
        return np.log1p(np.floor(rng.exponential(size=shape) / rate))

    def fit(self, ranks: Floats) -> Floats:
        sign = _sign(ranks)
        return sign * super().fit(_reversed(ranks, sign))

    def rosenblatt(self, ranks: Floats, parameter: Floats) -> Floats:
        points = super().rosenblatt(_reversed(ranks, parameter), np.abs(parameter))
        return _reversed(points, parameter)

    def draw(self, parameter: Floats, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        return _reversed(super().draw(np.abs(parameter), shape, rng), parameter)

    def check(self, ranks: Floats) -> list[str]:
        return super().check(_reversed(ranks, _sign(ranks)))


def _mean_rho(ranks: Floats) -> Floats:
    d = ranks.shape[-1]
    return (correlation(ranks).sum(axis=(1, 2)) - d) / (d * (d - 1))


def _sign(ranks: Floats) -> Floats:
    """-1 for each sample of two columns whose dependence is negative, else 1."""
    return np.where((_mean_rho(ranks) < -1e-12) & (ranks.shape[-1] == 2), -1.0, 1.0)[:, None, None]


def _reversed(points: Floats, sign: Floats) -> Floats:
    """The points, with the second coordinate turned around in the samples of negative `sign`."""
    return np.where((sign < 0) & (np.arange(points.shape[-1]) == 1), 1 - points, points)


def _log1mexp(x: Floats) -> Floats:
    """log(1 - e^(-x)) for x > 0, accurate at both ends."""
    return np.where(x < 1, np.log(-np.expm1(-x)), np.log1p(-np.exp(-np.maximum(x, 1))))


def _log_polynomial(terms: list[Floats], log_x: Floats) -> Floats:
    """log Σ_j terms[j - 1] x^j, for positive terms."""
    total = np.log(terms[0]) + log_x
    for j, term in enumerate(terms[1:], start=2):
        total = np.logaddexp(total, np.log(term) + j * log_x)
    return total
