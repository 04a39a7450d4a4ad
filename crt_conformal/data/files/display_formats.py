"""Which SAS, SPSS and Stata display formats turn a number into a date or a time."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.data.files import formats
from crt_conformal.data.files.clock import DAY, to_dates, to_times
from crt_conformal.data.files.notes import Notes


@dataclass(frozen=True)
class _Calendar:
    """How one program stores dates and times.

    The units are in seconds. The other fields are patterns of format names.
    """

    origin: str
    date_unit: float
    time_unit: float
    dates: str
    moments: str
    durations: str = ""
    times_of_day: str = ""


_SAS = _Calendar(
    "1960-01-01",
    DAY,
    1,
    dates="DATE|WEEKDAT[EX]|(DDMMYY|MMDDYY)[BCDNPS]?|YYMMDD[BDNPS]?|(IS|E|B)8601DA",
    moments="DATETIME|DTDATE|DATEAMPM|MDYAMPM|(IS|E|B)8601DT|B8601DN",
    durations="TIME|HHMM|(IS|E|B)8601TM",
    times_of_day="TOD|TIMEAMPM",
)
_SPSS = _Calendar("1582-10-14", 1, 1, dates="[AEJS]?DATE", moments="DATETIME|YMDHMS", durations="D?TIME")
_STATA = _Calendar(
    "1960-01-01",
    DAY,
    0.001,
    dates="%d|%td(D_m_Y|CCYY-NN-DD)?",
    moments="%t[cC]",
    times_of_day="%tcHH:MM(:SS)?",
)
_CALENDARS = {
    formats.SAS: _SAS,
    formats.XPT: _SAS,
    formats.SPSS: _SPSS,
    formats.POR: _SPSS,
    formats.STATA: _STATA,
}


def as_displayed(column: pd.Series, display: str | None, kind: formats.Format, notes: Notes) -> pd.Series:
    """The column as dates or times if its display format says so, and otherwise unchanged.

    pyreadstat's own conversion stops at one impossible date, and wraps a duration at 24 hours.
    """
    calendar = _CALENDARS[kind]

    def is_one_of(names: str) -> bool:
        return bool(names and re.fullmatch(rf"({names})\d*(\.\d*)?", display or ""))

    name, is_date = str(column.name), is_one_of(calendar.dates)
    is_time = is_one_of(calendar.durations) or is_one_of(calendar.times_of_day)
    if (
        not (is_date or is_time or is_one_of(calendar.moments))
        or pd.api.types.infer_dtype(column) == "string"
    ):
        return column
    with np.errstate(over="ignore", invalid="ignore"):
        seconds = column.to_numpy(dtype=float) * (calendar.date_unit if is_date else calendar.time_unit)
        if is_time:
            return to_times(seconds if is_one_of(calendar.durations) else (seconds % DAY).round(6))
    dates = to_dates(name, seconds, calendar.origin, notes)
    if is_date:
        return dates.dt.normalize()
    return dates.dt.round("ms") if kind == formats.STATA else dates
