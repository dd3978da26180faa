"""Time zones by name, and moments from their text."""

import datetime
import re
from contextlib import suppress

import numpy as np
import pandas as pd
from dateutil import tz

_FILE = re.compile(r"tzfile\('(?:.*zoneinfo[^/]*/)?(\w[\w/+-]*)'\)")
_OFFSET = re.compile(r"tzoffset\((?:None|'(.*)'), (-?\d+)\)")
_MOMENT = re.compile(r"(.*T[\d:.]+)([+-])(\d\d:\d\d)(:[\d.]+)?")


def zone_name(zone: datetime.tzinfo | None) -> str | None:
    """The name that pandas finds the zone by, if it has one."""
    if file := _FILE.fullmatch(str(zone)):
        return f"dateutil/{file[1]}"
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def zone_of(text: str, moments: list[pd.Timestamp]) -> datetime.tzinfo | str:
    """The zone that prints as `text`. Where that is not enough, some of its moments may tell."""
    if file := _FILE.fullmatch(text):
        return tz.gettz(file[1]) or datetime.UTC
    if offset := _OFFSET.fullmatch(text):
        return tz.tzoffset(offset[1], int(offset[2]))
    if text in ("tzutc()", "tzlocal()"):
        return tz.tzutc() if text == "tzutc()" else tz.tzlocal()
    offsets = {moment.utcoffset() for moment in moments}
    if len(offsets) == 1 and not zone_name(moments[0].tzinfo):
        fixed = datetime.timezone(moments[0].utcoffset())
        return fixed if str(fixed) == text else datetime.timezone(moments[0].utcoffset(), text)
    with suppress(KeyError, ValueError):
        return pd.DatetimeTZDtype(tz=text).tz
    return datetime.UTC  # which keeps the instants, in a file whose zone is lost


def timestamp(text: str, zone: str | None) -> pd.Timestamp:
    """The moment with this ISO text, in the named zone or else at the text's own offset."""
    try:
        moment = pd.Timestamp(text)
    except ValueError:
        # pandas writes what it can't read: years past 9999, and the seconds of an old local time.
        parts = _MOMENT.fullmatch(text)
        moment = pd.Timestamp(np.datetime64(parts[1] if parts else text))
        if parts:
            offset = pd.Timedelta(f"{parts[2]}{parts[3]}{parts[4] or ':00'}").to_pytimedelta()
            moment = moment.tz_localize(datetime.timezone(offset))
    return moment.tz_convert(zone) if zone else moment
