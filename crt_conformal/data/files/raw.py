"""What every format's reader hands over: columns as the file holds them, before their cells get a meaning."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from crt_conformal.data.files.options import ReadOptions

_SPACES = re.compile(r"[^\S\n]+")
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\ufeff"))


@dataclass(frozen=True)
class Written:
    """A column of written cells. Each distinct text is held once, so that it is interpreted once."""

    texts: pa.Array
    codes: np.ndarray  # for each row, its position in `texts`
    stored: np.ndarray  # for each text, whether the file stores it as a number
    declared_text: bool = False
    is_factor: bool = False  # the file declares the values to be categories
    levels: tuple[str, ...] = ()  # of ordered categories, lowest first

    @classmethod
    def of(cls, cells: pa.Array | pa.ChunkedArray, declared_text: bool = False) -> "Written":
        whole = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
        encoded = whole.fill_null("").dictionary_encode()
        texts = tidy(encoded.dictionary)
        return cls(texts, encoded.indices.to_numpy(), np.zeros(len(texts), dtype=bool), declared_text)

    def at(self, rows: np.ndarray) -> list[str]:
        return self.texts.take(self.codes[rows]).to_pylist()

    def holds(self, text: str) -> np.ndarray:
        return as_mask(pc.equal(self.texts, text))[self.codes]

    def take(self, rows: np.ndarray) -> "Written":
        """Those rows alone, without the texts that only other rows held."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        renumbered = (np.cumsum(used, dtype=np.int32) - 1)[codes]
        return replace(self, texts=self.texts.filter(used), codes=renumbered, stored=self.stored[used])


@dataclass
class RawTable:
    names: list[str]
    columns: list[Written | pd.Series]
    row_numbers: np.ndarray  # as the user sees them in the file
    options: ReadOptions
    sheets: tuple[str, ...] = ()
    # Both are keyed by position, because names may still be blank or repeated.
    variable_labels: dict[int, str] = field(default_factory=dict)
    value_labels: dict[int, dict[Any, str]] = field(default_factory=dict)
    is_verbatim: bool = False  # from a data frame: its text stays text, and no number is rounded


def as_mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    """Which texts match the pattern from start to end."""
    return as_mask(pc.match_substring_regex(texts, f"^(?:{pattern})$"))


def rewrite(texts: pa.Array, where: np.ndarray, function: Callable[[str], str]) -> pa.Array:
    if not where.any():
        return texts
    rewritten = pa.array(map(function, texts.filter(where).to_pylist()), texts.type)
    return pc.replace_with_mask(texts, where, rewritten)


def tidy(texts: pa.Array) -> pa.Array:
    """Even out what the eye cannot see, and what would split a clinic in two: spaces, padding and accents."""
    texts = pc.utf8_trim_whitespace(texts.cast(pa.string()))
    unusual = ~as_mask(pc.ascii_is_printable(texts)) | as_mask(pc.match_substring(texts, "  "))
    return rewrite(texts, unusual, _tidy_text)


def _tidy_text(text: str) -> str:
    return _SPACES.sub(" ", unicodedata.normalize("NFC", text.translate(_INVISIBLE))).strip()


def from_series(column: pd.Series) -> Written | pd.Series:
    """A column of a format that declares its types."""
    column = column.reset_index(drop=True)
    if isinstance(column.dtype, pd.CategoricalDtype):
        numbered = pd.to_numeric(column.cat.categories, errors="coerce").notna().all()
        plain = column.cat.remove_unused_categories() if numbered else from_series(column.astype(object))
        if not isinstance(plain, Written):
            return plain
        levels = tidy(pa.array(map(str, column.cat.categories), pa.string())).to_pylist()
        return replace(plain, is_factor=True, levels=tuple(levels) if column.cat.ordered else ())
    if column.dtype == np.float32:
        return column
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind in ("date", "datetime", "datetime64"):
        dates = pd.to_datetime(column)
        return dates.dt.tz_localize(None).dt.as_unit("us")
    if kind in ("floating", "mixed-integer-float", "empty") or column.isna().all():
        return column.astype(float)
    if kind == "integer" and column.dropna().between(-(2**53), 2**53).all():
        return column.astype(float)
    # Integers too long for a float, decimals and TRUE/FALSE take the path of written cells.
    texts = column if kind == "string" else column.astype(object).map(str, na_action="ignore")
    written = Written.of(pa.array(texts, pa.string(), from_pandas=True), declared_text=kind == "string")
    return replace(written, stored=~written.stored) if kind == "decimal" else written
