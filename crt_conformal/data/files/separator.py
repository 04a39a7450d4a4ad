"""Finding the sign between the cells of a text table."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice

from crt_conformal.data.errors import hint, some
from crt_conformal.data.files.options import AmbiguousFile

_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes"}
_ONE_VALUE = re.compile(r"[^,;\t|]*|[-+\d.,\s]*\d,\d+")


def detect_separator(content: bytes) -> str:
    sample = content[:1_000_000].decode(errors="ignore")
    if declared := re.match(r'"?sep=(.)"?[,;]*[\r\n]', sample, re.IGNORECASE):
        return declared[1]
    splits = {mark: _split(sample, mark) for mark in _NAMES}
    candidates = [mark for mark, rows in splits.items() if _usual_width(rows) > 1]
    if not candidates:
        spaced = _split(sample, " ")
        if _usual_width(spaced) > 2:
            return " "
        return max(splits, key=lambda mark: sum(len(row) > 1 for row in splits[mark]))
    from_the_top = [mark for mark in candidates if len(splits[mark][0]) == _usual_width(splits[mark])]
    scores = {mark: _single_values(splits[mark]) for mark in from_the_top or candidates}
    best = [mark for mark, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise AmbiguousFile(
            f"The rows hold {some(_NAMES[mark] for mark in best)}, and either could separate the columns. "
            f"Choose the separator{hint('--separator')}.",
            "separator",
            best,
        )
    return best[0]


def _split(sample: str, mark: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):  # a wrong separator can leave a quotation open
        reader = csv.reader(io.StringIO(sample, newline=None), delimiter=mark, skipinitialspace=True)
        rows.extend(islice((row for row in reader if any(map(str.strip, row))), 100))
    return rows


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return widths.most_common(1)[0][0] if widths.total() * 2 > len(rows) else 1


def _single_values(rows: list[list[str]]) -> int:
    """How many cells look like one value.

    The wrong separator leaves cells that still hold the right one.
    """
    return sum(bool(_ONE_VALUE.fullmatch(cell)) for row in rows for cell in row)
