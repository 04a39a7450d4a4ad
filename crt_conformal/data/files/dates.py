"""Recognising columns of written dates."""

import pandas as pd
import pyarrow as pa

from crt_conformal.data.cells import DATE_PATTERN
from crt_conformal.data.files.notes import Notes
from crt_conformal.data.files.raw import matches

_LAYOUTS = [
    "ISO8601",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%d%b%Y",
]


def read_dates(name: str, texts: pa.Array, notes: Notes) -> pd.Series | None:
    """The texts as dates, if all are dates and can be read in only one way. Nulls are missing."""
    filled = texts.drop_null()
    if not matches(filled[:1], DATE_PATTERN).all() or not matches(filled, DATE_PATTERN).all():
        return None
    readings = []
    for layout in _LAYOUTS:
        try:
            dates = pd.to_datetime(texts.to_pandas(), format=layout)
        except ValueError:
            continue
        readings.append(dates.dt.tz_localize(None).dt.as_unit("us"))
    if readings and all(readings[0].equals(other) for other in readings[1:]):
        return readings[0]
    notes.about(name, "the dates were kept as text, because their day, month or time zone is not certain")
    return None
