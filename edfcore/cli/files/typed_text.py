"""Text that stands for flags, durations or dates."""

import re
from contextlib import suppress
from datetime import datetime

import pandas as pd

_FLAGS = {"true": True, "false": False}
_DURATION = re.compile(r"(-?\d+ days?,? ?)?(\+?\d+:\d\d:\d\d(\.\d+)?)?")  # 10:30 may be either
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d.*)?")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{{4}}|\d\d?/\d\d?/\d\d"
    rf"|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})(,?[ T]\d\d?:\d\d.*)?",
    re.IGNORECASE,
)
_DAYS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y"),
    *("%m-%d-%Y", "%d/%m/%y", "%m/%d/%y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y"),
    *("%b %d %Y", "%B %d %Y"),
)
_HOURS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")


def is_date(text: str) -> bool:
    """Whether it is spelt as a date, even if its day can't be told from its month."""
    return _DATE.fullmatch(text) is not None


def read_texts(texts: list[str]) -> pd.Index | None:
    """What they all stand for, if they can be read in just one way."""
    if all(text.lower() in _FLAGS for text in texts):
        return pd.Index([_FLAGS[text.lower()] for text in texts], dtype=object)
    with suppress(ValueError, OverflowError):
        if all(map(_DURATION.fullmatch, texts)):
            return pd.to_timedelta(texts)
        if all(map(_ISO.fullmatch, texts)):
            return pd.to_datetime(texts, format="ISO8601", utc=True)
    if not all(map(is_date, texts)):
        return None
    texts, readings = [text.replace(",", "") for text in texts], []
    for form in (day + hours for day in _DAYS for hours in _HOURS):
        with suppress(ValueError):
            datetime.strptime(texts[0], form)  # which rules out most forms at once
            readings.append(pd.to_datetime(texts, format=form, utc=True))
    return readings[0] if readings and readings[0].equals(readings[-1]) else None
