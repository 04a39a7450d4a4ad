"""Dates and times that a file stores as a count from some origin."""

import numpy as np
import pandas as pd

from crt_conformal.data.errors import quote
from crt_conformal.data.files.notes import Notes, rows_phrase

DAY = 86_400  # seconds
_FIRST, _END = np.datetime64("0001-01-01", "s"), np.datetime64("10000-01-01", "s")


def to_dates(name: str, seconds: np.ndarray, origin: str, notes: Notes, zone: str = "UTC") -> pd.Series:
    """Seconds since `origin` as dates and times in a zone. Impossible ones are missing, with a note."""
    start = np.datetime64(origin, "s")
    first, end = ((limit - start).astype(float) for limit in (_FIRST, _END))
    is_possible = (seconds >= first) & (seconds < end)
    if len(rows := np.flatnonzero(~is_possible & ~np.isnan(seconds)) + 1):
        notes.detail(
            name,
            "impossible dates",
            f"{quote(name)} holds a date outside the years 1 to 9999 in {rows_phrase(rows)}, which was read "
            "as missing.",
        )
    whole, fraction = np.divmod(np.where(is_possible, seconds, 0), 1)
    moments = start + whole.astype("timedelta64[s]") + np.round(fraction * 1e6).astype("timedelta64[us]")
    dates = pd.Series(moments).where(is_possible)
    if zone == "UTC":
        return dates
    # On the calendar's first and last day, which only stand for "never", a zone could shift a date off it.
    is_inside = (seconds >= first + DAY) & (seconds < end - DAY)
    local = dates.where(is_inside).dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    return local.where(is_inside, dates)


def to_times(seconds: np.ndarray) -> pd.Series:
    """Hours, minutes and seconds as text. The hours of a duration run on past 24."""
    return pd.Series(seconds).map(_time, na_action="ignore")


def _time(seconds: float) -> str:
    if not np.isfinite(seconds * 1e6):
        return str(seconds)
    whole, micro = divmod(round(abs(seconds) * 1e6), 10**6)
    sign = "-" if seconds < 0 else ""
    clock = f"{sign}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{clock}.{micro:06}" if micro else clock
