"""From a reader's raw columns to a frame with plain types, unique names and labels."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_number, as_text, to_numbers
from crt_conformal.data.columns import SINGLE_PRECISION, Labels, find_column, record_row_numbers
from crt_conformal.data.errors import InputError, hint, quote, some
from crt_conformal.data.files.declared import MissingCodes
from crt_conformal.data.files.layout import NO_ROWS
from crt_conformal.data.files.limits import check_shape
from crt_conformal.data.files.no_answer import no_answer_note, no_answers
from crt_conformal.data.files.notes import Notes
from crt_conformal.data.files.numerals import choose_decimal
from crt_conformal.data.files.options import ReadOptions
from crt_conformal.data.files.precision import as_decimals, was_single
from crt_conformal.data.files.raw import RawTable, Written, from_series
from crt_conformal.data.files.written_column import WrittenColumn

_MOST_NUMBERED_LEVELS = 20


def build_frame(raw: RawTable, notes: Notes) -> tuple[pd.DataFrame, ReadOptions]:
    """The frame, and the options with everything that was detected filled in."""
    if not len(raw.row_numbers) or not raw.columns:
        raise InputError(NO_ROWS)
    check_shape(len(raw.row_numbers), len(raw.columns))
    names = _unique_names(raw.names, notes)
    labels = {names[place]: each for place, each in raw.value_labels.items()}
    chosen = tuple(dict.fromkeys(find_column(names, name) for name in raw.options.categories))
    missing = MissingCodes(raw.options.missing, labels, names)
    given = dict(zip(names, raw.columns, strict=True))
    factors = [
        name for name, each in given.items() if isinstance(each, pd.Series) and each.dtype == "category"
    ]
    given |= {name: from_series(pd.Series(given[name]).astype(object)) for name in factors}
    written = {
        name: WrittenColumn(name, each, missing, notes, raw.is_verbatim)
        for name, each in given.items()
        if isinstance(each, Written)
    }
    numerals = {
        name: each.numerals for name, each in written.items() if each.is_numeric and name not in chosen
    }
    decimal = choose_decimal(numerals, raw.options)
    columns, single = {}, Labels()
    for name, stored in given.items():
        is_category = name in chosen or name in factors
        if isinstance(stored, Written):
            column = written[name].convert(decimal, raw.row_numbers, is_category)
            labels[name] = labels.get(name) or written[name].value_labels
            is_category = is_category or (stored.is_factor and _mixes_numbers_and_words(name, column, notes))
        elif stored.dtype.kind == "f":
            column = stored.astype(float)
            column = column.mask(missing.among_numbers(name, column.to_numpy()))
            is_single = stored.dtype == np.float32
            may_be_single = is_single or not raw.is_verbatim
            if may_be_single and (typed := _as_typed(name, column, is_single, notes)) is not None:
                column, single[name] = typed, True
        else:
            column = stored
        columns[name] = _as_category(column) if is_category else _whole_if_possible(column)
        if isinstance(stored, Written) and stored.levels:
            columns[name] = _in_order(columns[name], stored)
    missing.report(notes)
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs = {
        "variable_labels": {
            names[place]: as_text(text) for place, text in raw.variable_labels.items() if text
        },
        "value_labels": {
            name: kept for name, each in labels.items() if (kept := _usable(each, columns[name]))
        },
    }
    if found := no_answers(frame):
        notes.add(no_answer_note(found))
    frame.attrs["notes"] = list(notes.sentences())
    frame.attrs |= {key: Labels(frame.attrs[key]) for key in ("variable_labels", "value_labels")}
    if single:
        frame.attrs[SINGLE_PRECISION] = single
    record_row_numbers(frame, raw.row_numbers)
    applies = raw.options.header_row is not None or bool(numerals)
    return frame, replace(raw.options, decimal=decimal if applies else None, categories=chosen)


def _unique_names(given: list[str], notes: Notes) -> list[str]:
    tidy = [" ".join(as_text(name).split()) for name in given]
    taken, seen, names = set(tidy), set(), []
    for place, original in enumerate(tidy, start=1):
        name = original
        if not original or original in seen:
            name, copy = original or f"Column {place}", 1
            while name in taken:
                copy += 1
                name = f"{original or f'Column {place}'} ({copy})"
            problem = f"repeats the name {quote(original)}" if original else "has no name"
            notes.detail(
                name, "missing or repeated names", f"Column {place} {problem}, so it is called {quote(name)}."
            )
        seen.add(original)
        taken.add(name)
        names.append(name)
    return names


def _as_typed(name: str, stored: pd.Series, is_declared: bool, notes: Notes) -> pd.Series | None:
    """The column without the rounding error of single precision, if it has any."""
    if not (is_declared or was_single(stored.to_numpy())):
        return None
    typed = pd.Series(as_decimals(stored.to_numpy()))
    if typed.equals(stored):
        return None
    if not is_declared:
        notes.about(name, "the rounding error of single precision was removed, as from 5.19999981 to 5.2")
    return typed


def _mixes_numbers_and_words(name: str, column: pd.Series, notes: Notes) -> bool:
    """A factor such as stages 1, 2, 3 and X. With many numbers, it may be a measurement after all."""
    levels = pd.Series(column.dropna().unique())
    is_word = to_numbers(levels)[1]
    if is_word.any() and (~is_word).sum() > max(_MOST_NUMBERED_LEVELS, is_word.sum()):
        notes.detail(
            name,
            "factors of many numbers",
            f"{quote(name)} is stored as {len(levels):,} categories, and was read so. To use it as numbers, "
            f"declare {some(map(quote, levels[is_word]), 3)} missing{hint('--missing')}.",
        )
    return bool(is_word.any() and not is_word.all())


def _is_whole(numbers: np.ndarray) -> bool:
    return bool((np.abs(numbers) <= 2**53).all() and (numbers == np.trunc(numbers)).all())


def _whole_if_possible(column: pd.Series) -> pd.Series:
    return column.astype(np.int64) if column.dtype == float and _is_whole(column.to_numpy()) else column


def _as_category(column: pd.Series) -> pd.Series:
    column = column.astype("category")
    levels = column.cat.categories
    if levels.dtype == float and _is_whole(levels.to_numpy()):
        return column.cat.rename_categories(levels.astype(np.int64))
    return column


def _in_order(column: pd.Series, stored: Written) -> pd.Series:
    """A level that nobody chose keeps its place, and one that was read as missing goes."""
    if not all(isinstance(each, str) for each in column.dropna().unique()):
        return column
    first = np.unique(stored.codes, return_index=True)[1]
    read_as = dict(zip(stored.at(first), column.iloc[first], strict=True))
    levels = pd.Series([read_as.get(each, each) for each in stored.levels]).dropna().unique()
    return column.astype(object).astype(pd.CategoricalDtype(levels, ordered=True))


def _usable(labels: dict[Any, str], column: pd.Series) -> dict[Any, str]:
    """Labels keyed as the column's values are, without those of special missing values such as .a."""
    values = column.cat.categories if column.dtype == "category" else column
    if not pd.api.types.is_numeric_dtype(values):
        return {as_text(code): as_text(label) for code, label in labels.items()}
    numbered = {as_number(code): as_text(label) for code, label in labels.items()}
    return {
        int(code) if code.is_integer() else code: text for code, text in numbered.items() if np.isfinite(code)
    }
