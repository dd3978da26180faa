"""A reader of pages, and small comparisons, for the tests of the report."""

from functools import cache
from html.parser import HTMLParser

import numpy as np
import pandas as pd

import edfcore
from support import quiet

QUICK = {"n_resamples": 199, "orders": [1], "rng": 0, "workers": 1}


class Page(HTMLParser):
    """The elements of a page, the text of each kind of them, and its tables by their first cell."""

    def __init__(self, source):
        super().__init__()
        self.source, self.elements, self.texts, self.tables = source, [], {}, {}
        self._open = []
        self.feed(source)
        self.pictures = [a["aria-label"].split(":")[0] for tag, a in self.elements if tag == "svg"]
        self.prose = " ".join(self.texts.get("p", []))
        self.facts = dict(zip(self.texts.get("dt", []), self.texts.get("dd", []), strict=True))

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag == "small":
            self.handle_data(" | ")
        if tag == "table":
            self._rows = []
        if tag == "tr":
            self._rows.append([])
        if tag not in ("wbr", "meta", "input"):
            self._open.append([tag, ""])

    def handle_data(self, data):
        for element in self._open:
            element[1] += data

    def handle_endtag(self, tag):
        opened, text = self._open.pop()
        assert opened == tag
        self.texts.setdefault(tag, []).append(text)
        if tag in ("td", "th"):
            self._rows[-1].append(text)
        if tag == "table":  # a folded one continues the last of its kind
            header, *rows = self._rows
            rows = {row[0]: dict(zip(header, row, strict=True)) for row in rows}
            self.tables.setdefault(header[0], {}).update(rows)

    def classes(self, tag):
        return [a.get("class", "") for name, a in self.elements if name == tag]


@cache
def sites(policy="pairwise", groups=("old", "new")):
    """A table whose last group has a higher price, with gaps in another column."""
    rng, n = np.random.default_rng(0), 80 * len(groups)
    frame = pd.DataFrame({"age": rng.integers(18, 70, n), "price": rng.normal(50, 5, n).round()})
    frame["tip"] = np.where(rng.random(n) < 0.15, np.nan, rng.integers(0, 9, n))
    frame["colour"] = rng.choice(["red", "blue"], n, p=[0.8, 0.2])
    frame["site"] = np.repeat(groups, 80)
    frame.loc[n - 80 :, "price"] += 8
    frame = frame[10:]
    same = edfcore.get_hypothesis("homogeneity", groups="site")
    with quiet():
        return frame, edfcore.diagnose(frame, same, nan_policy=policy, **QUICK)


@cache
def weeks():
    """Of six windows, the first has gaps in one column, and the last two drift in the other."""
    values = np.random.default_rng(0).normal(size=(560, 2))
    frame = pd.DataFrame(values, columns=["steady", "drifting"])
    log = frame[200:].assign(week=np.repeat(np.arange(1, 7), 60))
    log["drifting"] += log["week"].map({5: 1.0, 6: 2.0}).fillna(0)
    log.loc[200:208, "steady"] = np.nan
    same = edfcore.get_hypothesis("homogeneity", reference=frame[:200])
    with quiet():
        return edfcore.diagnose(log, same, by="week", nan_policy="pairwise", **QUICK)
