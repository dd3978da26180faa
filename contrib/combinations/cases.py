"""One call of `diagnose`, drawn from its number alone."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

import edfcore
from combinations import plugins, tables
from combinations.dice import Dice
from combinations.families import Family, Options, draw_family

# The ranges that a sample's number of rows is drawn from. The last reaches miniatures and shifts.
_SIZES = {(3, 8): 10, (9, 24): 12, (25, 70): 42, (71, 220): 33, (600, 1500): 3}
_MOST_ROWS_IF_SLOW = 60


@attrs.frozen(eq=False)
class Case:
    """The arguments of a call, and the `traits` that describe it in words."""

    number: int
    data: Any
    hypothesis: Callable[[], Any]  # makes it, which may be refused
    arguments: Options
    traits: tuple[str, ...] = ()

    def __str__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.arguments.items())
        return f"case {self.number}: {'; '.join(self.traits)}\n  {arguments}"


def make_case(number: int) -> Case:
    """The case of this number. It is the same on every run with one set of library versions."""
    dice = Dice(number)
    draft = _Draft(dice, draw_family(dice))
    draft.choose_table()
    draft.choose_roles()
    draft.choose_rows()
    draft.choose_batch()
    draft.choose_lost_labels()
    draft.choose_subsets()
    draft.choose_calibration()
    draft.choose_levels()
    data, hypothesis = draft.data(), draft.hypothesis()
    return Case(number, data, hypothesis, draft.arguments | {"rng": number}, tuple(draft.traits))


class _Draft:
    """A case in the making. The `frame` has the tested columns `names`, and any with a role."""

    def __init__(self, dice: Dice, family: Family) -> None:
        self.dice, self.family, self.options = dice, family, dict(family.options)
        self.arguments: Options = {"workers": dice.pick(1, 1, 1, 2)}
        self.traits = [family.source.partition(":")[2], f"options {family.options}"]
        self.cells = 1  # samples of a batch
        if dice.chance(0.18):
            self.cells = dice.between(2, 3)
        self.frame = pd.DataFrame()
        self.names: list[str] = []

    def choose_table(self) -> None:
        """The tested columns, with their oddities, and what to do about gaps."""
        dice, family = self.dice, self.family
        n, p = dice.between(*dice.weighted(_SIZES)), dice.between(*family.widths)
        if family.slow:
            n = min(n, _MOST_ROWS_IF_SLOW)
        if family.needs in ("groups", "reference"):
            n *= 2
        n, departure = n * self.cells, dice.pick(*tables.DEPARTURES)
        frame = pd.DataFrame(tables.LAWS[family.law](tables.scores(dice, n, p, departure)))
        if isinstance(step := self.options.get("resolution"), float | int):
            frame = (frame / step).round() * step
        self.traits += [f"{n} × {p} {family.law}", f"departure: {departure}"]
        oddities, retyped = self._oddities(), set()
        for name in oddities:
            columns = {dice.pick(0, dice.between(0, p - 1))}
            if name in tables.OF_ANY_COLUMNS and dice.chance(0.2):
                columns = set(range(p))
            if name in tables.RETYPING:
                columns -= retyped
                retyped |= columns
            for j in sorted(columns):
                tables.ODDITIES[name](dice, frame, j)
            if columns:
                self.traits.append(f"{name} in {sorted(columns)}")
        if dice.allows("gaps" in oddities) and dice.chance(0.96):
            pairwise = dice.allows(family.pairwise) and dice.chance(0.7)
            self.arguments["nan_policy"] = "pairwise" if pairwise else "omit"
        self.names = tables.column_names(dice, p)
        self.frame = frame.set_axis(self.names, axis=1)

    def _oddities(self) -> list[str]:
        dice, family = self.dice, self.family
        unsuitable = set()
        if not family.any_values:
            unsuitable |= tables.NOT_NUMBERS
        if family.law != "normal":
            unsuitable |= tables.OFF_THE_SUPPORT
        if family.law == "unit vectors":
            unsuitable |= tables.ODDITIES.keys() - {"gaps", "duplicate rows"}
        weights = {name: 1.0 for name in tables.ODDITIES if dice.allows(name not in unsuitable)}
        for common in weights.keys() & {"gaps", "a category", "a rare flag"}:
            weights[common] = 2.5
        chosen = {dice.weighted(weights) for _ in range(dice.pick(0, 1, 1, 2, 2, 3))}
        return [name for name in tables.ODDITIES if name in chosen]

    def choose_roles(self) -> None:
        """The blocks, the groups or the covariates that the hypothesis needs."""
        dice, needs, n = self.dice, self.family.needs, len(self.frame)
        if needs == "blocks":
            cut = dice.between(1, len(self.names) - 1)
            self.options["blocks"] = [self.names[:cut], self.names[cut:]]
        elif needs == "groups":
            count = dice.pick(2, 2, 3, 5)
            codes = np.arange(n) * count // n
            if dice.chance(0.2):  # a last group of a few rows
                codes[-dice.between(1, 3) :] = count
            self.frame["site"] = dice.pick(codes, np.array(list("uvwxyz"))[codes])
            self.options["groups"] = "site"
        elif needs in ("given", "covariates"):
            self.options[needs] = self._covariates()
        if needs:
            self.traits.append(needs)

    def _covariates(self) -> list[str]:
        dice, n = self.dice, len(self.frame)
        drawn = {
            "age": dice.rng.uniform(20, 70, n),
            "ward": dice.rng.choice(["north", "south", "annex"], n, p=[0.5, 0.45, 0.05]),
            "day": pd.Timestamp("2023-01-01") + pd.to_timedelta(dice.rng.permutation(n), unit="D"),
        }
        if dice.chance(0.4):
            oddity, lone = dice.pick(*tables.OF_COVARIATES), pd.DataFrame(drawn["age"])
            tables.ODDITIES[oddity](dice, lone, 0)
            drawn["age"] = lone[0]
            self.traits.append(f"{oddity} in the age")
        chosen = dice.pick(["age"], ["age"], ["ward"], ["age", "ward"], ["day"])
        self.frame = self.frame.assign(**{name: drawn[name] for name in chosen})
        return chosen

    def choose_rows(self) -> None:
        """How the rows came about."""
        dice, n = self.dice, len(self.frame)
        kinds = ("series", "clusters", "residuals")
        allowed = [kind for kind in kinds if dice.allows(kind in self.family.rows and n >= 25)]
        kind = dice.pick(None, None, None, None, "independent", "counts", *allowed)
        if kind == "clusters":
            count = dice.pick(9, 16, 40)
            rows = np.arange(n)
            one_large = np.maximum(rows - n // 2, 0)  # and the others have one row each
            self.frame["family"] = dice.pick(rows * count // n, rows % count, one_large)
            self.arguments["rows"] = edfcore.Clusters("family")
        elif kind == "residuals":
            self.arguments["rows"] = edfcore.Residuals(self._covariates())
        elif kind == "counts":
            self.frame["times"] = dice.rng.choice([0, 1, 2, 9], n, p=[0.1, 0.6, 0.25, 0.05])
            self.arguments["rows"] = edfcore.Counts("times")
        elif kind is not None:
            self.arguments["rows"] = kind
        self.traits.append(f"rows: {kind or 'not given'}")

    def choose_batch(self) -> None:
        """The key of ``by=``, whose groups are interleaved or follow each other."""
        dice, n = self.dice, len(self.frame)
        if self.cells == 1:
            return
        cell = np.arange(n) % self.cells
        if self.family.needs not in ("groups", "reference") and dice.chance(0.5):
            cell = np.sort(cell)
        if dice.chance(0.2):  # a last group that is too small to test
            cell[-2:] = self.cells
        weeks = pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * cell, unit="D")
        self.frame["week"] = dice.pick(cell, weeks, np.array(list("pqrs"))[cell])
        self.arguments["by"] = "week"
        self.traits.append("by")

    def choose_lost_labels(self) -> None:
        """Perhaps a gap in a column that has a role, if gaps are allowed."""
        roles = [name for name in self.frame if name not in self.names]
        if roles and "nan_policy" in self.arguments and self.dice.chance(0.3):
            name = self.dice.pick(*roles)
            self.frame[name] = self.frame[name].mask(self.dice.rng.random(len(self.frame)) < 0.1)
            self.traits.append(f"gaps in the {name}")

    def choose_subsets(self) -> None:
        """Perhaps some `orders` or `subsets`."""
        dice, p = self.dice, len(self.names)
        low, high = self.family.orders
        high = max(low, min(high, p))
        if dice.chance(0.15):
            self.arguments["orders"] = dice.pick([low], [high], range(low, high + 1), [min(2, p)])
        elif dice.chance(0.08) and dice.allows(self.family.effects):
            first, ends = self.names[:1], [self.names[0], self.names[-1]]
            self.arguments["subsets"] = [each for each in (first, ends) if low <= len(each) <= high]

    def choose_calibration(self) -> None:
        """The calibrator and its resamples."""
        dice, family = self.dice, self.family
        self.arguments["n_resamples"] = 39 if family.slow else dice.pick(19, 49, 99, 99, 199)
        plain = self.arguments.get("rows") in (None, "independent")
        name = dice.weighted(
            {"auto": 70, "monte_carlo": 10, "asymptotic": 10, "sequential": 5, "delegating": 5}
        )
        if name == "asymptotic" and not dice.allows(family.asymptotic and plain):
            name = "auto"
        self.traits.append(f"calibrator: {name}")
        if name == "sequential":
            sequential = import_module("edfcore_sequential").Sequential
            self.arguments["calibrator"] = sequential(exceedances=5, pilot=49)
        elif name == "delegating":
            self.arguments["calibrator"] = plugins.Delegating()
        else:
            self.arguments["calibrator"] = name
        if dice.chance(0.15) and not family.slow and dice.allows(name in ("auto", "monte_carlo")):
            self.arguments["min_pvalue"] = dice.pick(2e-3, 2e-3, 2e-4)

    def choose_levels(self) -> None:
        """Perhaps an `alpha` and a `tolerance`."""
        dice = self.dice
        if dice.chance(0.3):
            self.arguments["alpha"] = dice.pick(0.01, 0.1, 0.2, 0.5)
        if dice.chance(0.35) and dice.allows(self.family.effects):
            sizes = (0.02, 0.1, 0.1, 0.3, 0.6, 1)
            each = {name: dice.pick(*sizes) for name in self.names}
            self.arguments["tolerance"] = each if dice.chance(0.25) else dice.pick(*sizes)

    def data(self) -> Any:
        """The table in its container. A reference is split off into the options."""
        dice, frame = self.dice, self.frame
        frame = frame.set_axis(tables.row_labels(dice, len(frame)))
        if self.family.needs == "reference":
            cut = len(frame) // 2 if dice.chance(0.8) else len(frame) - 2 * self.cells
            self.options["reference"], frame = frame.iloc[:cut], frame.iloc[cut:]
        plain = list(frame) == self.names and all(kind == np.float64 for kind in frame.dtypes)
        if not plain or dice.chance(0.7):
            return frame
        by_name = isinstance(self.arguments.get("tolerance"), dict) or "subsets" in self.arguments
        if dice.chance(0.5) and not by_name and not self.family.needs:
            self.traits.append("an array")
            return frame.to_numpy()
        self.traits.append("a grid")
        self.arguments |= {"sample_dim": "time", "feature_dim": "variable"}
        values = np.stack([frame.to_numpy(), frame.to_numpy()[::-1]])
        return xr.DataArray(values, {"variable": self.names}, ("station", "time", "variable"))

    def hypothesis(self) -> Callable[[], Any]:
        """What makes the hypothesis, from its own class or from a subclass."""
        family, options, derive = self.family, self.options, None
        if family.source.startswith("edfcore_plugins") and self.dice.chance(0.1):
            derive = self.dice.pick(plugins.empty_subclass, plugins.checking_subclass)
            self.traits.append(derive.__name__.replace("_", " "))

        def make() -> Any:
            return (family.load() if derive is None else derive(family.load()))(**options)

        return make
