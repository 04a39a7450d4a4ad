"""Files that hold several survey rounds, each with its own people."""

import re
from dataclasses import dataclass

import pandas as pd

from crt_conformal.data.arms import distinct_values
from crt_conformal.data.cells import agreement_within, as_number, value_codes
from crt_conformal.data.columns import name_words
from crt_conformal.data.errors import hint, quote, some
from crt_conformal.data.notes import warning

_ROUND = re.compile(
    r"((survey|svy|study|data|collection|calendar) ?)?"
    r"(round|rnd|wave|year|yr|period|phase|survey|season|time ?(point)?|visit|endline|post|follow ?up)"
    r"( ?(no|nr|num|number|id|name|of survey))?"
)
_MOST_ROUNDS = 12


@dataclass(frozen=True)
class Rounds:
    column: str
    values: tuple[str, ...]

    @property
    def note(self) -> str:
        return warning(
            "rounds",
            f"{quote(self.column)} seems to hold several rounds ({some(map(quote, self.values))}), and all "
            "their rows count as outcomes. A round from before the treatment would dilute the effect: if "
            f"so, keep one round on the Data screen{hint('--rows')}.",
        )


def find_rounds(frame: pd.DataFrame, clusters: pd.Series | None) -> Rounds | None:
    """A column that is named like a round, has few values, and takes several of them in most clusters."""
    for column, cells in frame.items():
        if not _ROUND.fullmatch(name_words(column)) or not 2 <= cells.nunique() <= _MOST_ROUNDS:
            continue
        if clusters is not None and (
            clusters.is_unique or agreement_within(value_codes(clusters), value_codes(cells)) > 0.5
        ):
            continue
        names = distinct_values(frame, str(column))
        in_order = sorted(names, key=as_number) if cells.dtype.kind in "if" else names
        if len(names) > 1:
            return Rounds(str(column), tuple(names[key] for key in in_order))
    return None
