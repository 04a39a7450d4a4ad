"""Which of a column's values is the treated arm, and which the control."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_number, as_text, fold, is_missing, map_distinct, mended
from crt_conformal.data.columns import value_labels
from crt_conformal.data.errors import InputError, hint, quote, some
from crt_conformal.data.sample import CONTROL, TREATED

OTHER, UNKNOWN = -1, -2
_FILLER = re.compile(r"\b(arm|group|clusters?|condition|only)\b")
_CONTROL_NAME = re.compile(
    r"controls?|ctrl|cntl|ctl|placebo|sham|comparison|comparator|untreated|unexposed|tau|soc|no|false"
    r"|(usual|standard|routine)( of)?( care| practice)?|(care|treatment) as usual|wait(ing)? ?list( control)?"
    r"|(no|non|not) (intervention|treatment|treated)"
)


def value_key(value: Any) -> str:
    """The same key for 1, 1.0, "1" and True, and for "Control" and " control"."""
    number = as_number(value)
    return fold(value) if np.isnan(number) else as_text(number)


def distinct_values(frame: pd.DataFrame, column: str) -> dict[str, str]:
    """Each value's key, and the name to show for it: its label, or else its commonest spelling."""
    present = frame[column][~is_missing(frame[column])].astype(object)
    labels = {value_key(code): label for code, label in value_labels(frame, column).items()}
    names: dict[str, str] = {}
    for value, _ in sorted(present.value_counts().items(), key=lambda item: (-item[1], str(item[0]))):
        names.setdefault(value_key(value), labels.get(value_key(value), as_text(value)))
    return dict(sorted(names.items()))


def find_value(names: dict[str, str], wanted: Any) -> str | None:
    """The key of a value given by its code or by its label."""
    return next(iter(find_values(names, wanted)), None)


def find_values(names: dict[str, str], wanted: Any) -> list[str]:
    """The keys of a value: one for a code, and for a label every key that bears it."""
    if value_key(wanted) in names:
        return [value_key(wanted)]
    keys = [key for key, name in names.items() if fold(name) == fold(wanted)]
    # Settings may have been saved while the file's letters were misread.
    is_misread = isinstance(wanted, str) and mended(wanted) != wanted
    return find_values(names, mended(wanted)) if is_misread and not keys else keys


def _names_a_control(name: str) -> bool:
    words = _FILLER.sub("", re.sub(r"[\W_]+", " ", fold(name))).split()
    return bool(_CONTROL_NAME.fullmatch(" ".join(words)))


def evident_control(names: dict[str, str]) -> str | None:
    """The arm that its name marks as the control; failing that, 0 where the arms are 0 and 1."""
    controls = [key for key, name in names.items() if _names_a_control(name)]
    if controls:
        return controls[0] if len(controls) == 1 else None
    return "0" if set(names) == {"0", "1"} else None


@dataclass(frozen=True)
class Arms:
    """The two arms compared. Pairs are (control, treated)."""

    keys: tuple[str, str]
    names: tuple[str, str]
    twins: tuple[tuple[str, int], ...] = ()  # further keys of an arm that was named by a label they share

    @classmethod
    def choose(cls, frame: pd.DataFrame, column: str, treated: Any, control: Any) -> Self:
        names = distinct_values(frame, column)
        listing = some(map(quote, names.values()), 10)
        if len(names) < 2:
            raise InputError(
                f"The arm column {quote(column)} holds only one arm ({listing or 'no values'}). "
                "Choose the column that tells treated from control, in a file with both arms."
            )
        keys = [None if wanted is None else find_value(names, wanted) for wanted in (control, treated)]
        for wanted, key in zip((control, treated), keys, strict=True):
            if wanted is not None and key is None:
                raise InputError(
                    f"The column {quote(column)} has no arm {quote(wanted)}. Choose from {listing}."
                )
        # Of two arms, one that is named settles the other. Of several, the treated one must be named.
        if control is None and (treated is not None) == (len(names) > 2):
            keys[CONTROL] = evident_control(names)
        for arm in (CONTROL, TREATED):
            if keys[arm] is None and keys[1 - arm] is not None and len(names) == 2:
                keys[arm] = next(key for key in names if key != keys[1 - arm])
        control_key, treated_key = keys
        if control_key is None or treated_key is None:
            problem = "it is unclear which is treated" if len(names) == 2 else "only two can be compared"
            raise InputError(
                f"The column {quote(column)} holds {len(names)} arms ({listing}), and {problem}. "
                f"Name the treated arm and the control arm{hint('--treated and --control')}."
            )
        if control_key == treated_key:
            raise InputError(
                f"{quote(names[treated_key])} cannot be both the treated and the control arm of "
                f"{quote(column)}. Name two different arms."
            )
        twins = tuple(
            (key, arm)
            for arm, wanted in enumerate((control, treated))
            if wanted is not None
            for key in find_values(names, wanted)[1:]
        )
        return cls((control_key, treated_key), (names[control_key], names[treated_key]), twins)

    def code(self, column: pd.Series) -> np.ndarray:
        """CONTROL, TREATED, OTHER or UNKNOWN for each cell, which may hold an arm's code or its name."""
        lookup = {fold(name): arm for arm, name in enumerate(self.names)}
        lookup |= dict(self.twins) | {key: arm for arm, key in enumerate(self.keys)}
        codes = map_distinct(column, lambda value: lookup.get(value_key(value), OTHER), UNKNOWN, np.int8)
        return np.where(is_missing(column), UNKNOWN, codes)


def require_constant_in_clusters(values: np.ndarray, clusters: np.ndarray, what: str, remedy: str) -> None:
    """Refuse values that vary within a cluster. Rows where either is missing are passed over."""
    kinds = pd.Series(values).groupby(clusters).nunique()
    mixed = kinds.index[kinds > 1]
    if len(mixed):
        noun = "cluster" if len(mixed) == 1 else "clusters"
        raise InputError(f"{what} varies within {noun} {some(map(quote, mixed))}. {remedy}")
