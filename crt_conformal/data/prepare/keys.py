"""The keys that tie the rows of two tables together."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, fold, is_missing, map_distinct
from crt_conformal.data.columns import find_column, is_id_name
from crt_conformal.data.errors import InputError

_WHOLE = re.compile(r"([+-]?\d+)\.0*")
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_MOSTLY = 0.8


def key_columns(first: pd.DataFrame, second: pd.DataFrame, key: str, name: str) -> tuple[str, str]:
    """Each table's column for a key, which is a name that both use or a pair such as "clinic=site"."""
    own, sign, other = key.partition("=")
    if not sign or fold(key) in map(fold, first.columns):
        own = other = key
    column = find_column(first.columns, own.strip())
    try:
        return column, find_column(second.columns, other.strip())
    except InputError as error:
        raise InputError(f"In the table to join, {name}: {error}") from error


def key_texts(cells: pd.Series) -> np.ndarray:
    """Each cell's key, or None. 7, 7.0 and " 7" are one key, and long IDs never pass through a float."""

    def text(cell: object) -> str:
        whole = _WHOLE.fullmatch(written := as_text(cell))
        return whole[1] if whole else written.removesuffix(" 00:00:00")

    texts = map_distinct(cells, text, None, object)
    texts[is_missing(cells)] = None
    return texts


def near_matches(own: np.ndarray, other: np.ndarray) -> dict[str, str]:
    """Keys of the second table that are those of the first but for case, spacing or leading zeros.

    Where either table itself uses two such spellings, they may be different keys, and nothing is assumed.
    """
    ours, theirs = _by_loose_spelling(own), _by_loose_spelling(other)
    return {text: ours[loose] for loose, text in theirs.items() if ours.get(loose, text) != text}


def combined(parts: Sequence[np.ndarray]) -> pd.Series:
    """One key for each row, missing if any of its parts is."""
    if len(parts) == 1:
        return pd.Series(parts[0], dtype=object)
    return pd.Series([None if None in row else row for row in zip(*parts, strict=True)], dtype=object)


def shared_keys(first: pd.DataFrame, second: pd.DataFrame) -> list[str]:
    """Columns of one name that tell the second table's rows apart and fit most of the first's, best first."""
    theirs = {fold(name): name for name in second.columns}
    found = {}
    for name in first.columns:
        if fold(name) not in theirs or _is_measure(first[name]):
            continue
        own, other = key_texts(first[name]), key_texts(second[theirs[fold(name)]])
        keys = pd.Series(other).replace(near_matches(own, other)).dropna()
        share = pd.Series(own).isin(keys).mean()
        if len(keys) > 1 and keys.nunique() >= _MOSTLY * len(keys) and share >= 0.5:
            found[name] = is_id_name(name), share
    return sorted(found, key=found.__getitem__, reverse=True)


def _is_measure(cells: pd.Series) -> bool:
    return cells.dtype.kind == "f" and bool((cells % 1 > 0).any())


def _by_loose_spelling(keys: np.ndarray) -> dict[str, str]:
    loose = {text: _LEADING_ZEROS.sub("", fold(text)) for text in pd.unique(keys) if text is not None}
    uses = Counter(loose.values())
    return {spelling: text for text, spelling in loose.items() if uses[spelling] == 1}
