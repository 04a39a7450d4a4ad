"""Keywords, checked and brought to one form, whether they were typed as flags or given in Python."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import fields
from difflib import get_close_matches
from math import isinf
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.api.choices import CHOICES
from crt_conformal.data.cells import as_text
from crt_conformal.data.definitions import write_definition
from crt_conformal.data.errors import InputError, quote, require_choice
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.data.subgroup import Subgroup

Keywords = dict[str, Any]  # only those that were given, so that a saved analysis keeps its other settings

# The fields of the settings that have another name than their keyword.
KEYWORD_OF = {"outcome_range": "range", "random_state": "seed"}
_OTHER_NAMES = KEYWORD_OF | {"strata": "stratum", "treatment": "arm", "id": "patient", "period": "time"}
_OF_METHODS = {
    "new": "result.predict(new) or result.intervals(new=...)",
    "approach": "result.intervals(new=..., approach=...)",
    "gamma": "result.intervals(new=..., gamma=...)",
    "assignment": "result.intervals(new=..., assignment=...)",
    "only": "result.check(only=...)",
    "repeats": "result.check(repeats=...)",
    "sensitivity": "result.sensitivity()",
    "save": "result.save(path)",
    "out": "result.report(path), result.calculator(path) or a table's to_csv(path)",
}


class UnknownKeyword(InputError, TypeError):
    """A keyword that does not exist. It is a TypeError too, as for any Python function."""


def refuse_unknown(names: Iterable[str], known: Collection[str]) -> None:
    """Raises for the first of `names` that is not known, and names the nearest that is."""
    for name in names:
        if name in known:
            continue
        if name in _OF_METHODS:
            raise UnknownKeyword(f"There is no keyword {quote(name)} here. Use {_OF_METHODS[name]}.")
        near = nearest(name, known)
        remedy = f"Did you mean {quote(near)}?" if near else "The function's help lists them all."
        raise UnknownKeyword(f"There is no keyword {quote(name)}. {remedy}")


def nearest(name: str, known: Collection[str]) -> str | None:
    """The known keyword that was probably meant, by its spelling or by another name for it."""
    meanings = {other: right for other, right in _OTHER_NAMES.items() if right in known}
    meanings |= {right: right for right in known}
    matches = get_close_matches(name.lower(), meanings, n=1, cutoff=0.5)
    return meanings[matches[0]] if matches else None


def checked(keywords: Mapping[str, Any]) -> Keywords:
    """Those that are not None, each in the form that the settings hold."""
    found = {}
    for name, value in keywords.items():
        if value is None:
            continue
        flag = "--" + name.replace("_", "-")
        try:
            found[name] = _READERS.get(name, _text)(value)
        except _WrongType as wanted:
            shown = repr(value) if np.isscalar(value) or isinstance(value, list | tuple) else type(value)
            raise InputError(f"{flag} takes {wanted}, not {quote(shown)}.") from None
        if name in CHOICES:
            for choice in _several(found[name]):
                require_choice(f"value of {flag}", choice, CHOICES[name])
    if "calibration_clusters" in found:
        if "calibration" in found:
            raise InputError("Give --calibration or --calibration-clusters, but not both.")
        found["calibration"] = found.pop("calibration_clusters")
    return found


def fields_given(keywords: Keywords, kind: Any) -> dict[str, Any]:
    """The values that were given for a dataclass's fields, by the fields' names."""
    names = {field.name: KEYWORD_OF.get(field.name, field.name) for field in fields(kind)}
    return {field: keywords[keyword] for field, keyword in names.items() if keyword in keywords}


class _WrongType(Exception):
    """Its message says what was wanted."""


def _text(value: Any) -> str:
    """A name or a value. Numbers are taken too, since arms, visits and even columns may be numbered."""
    if isinstance(value, str):
        return str(value)
    if not pd.api.types.is_scalar(value):
        raise _WrongType("one name or value")
    return as_text(value)


def _several(value: Any) -> list[Any]:
    """One item stands for a list of one."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return list(value)


def _texts(value: Any) -> tuple[str, ...]:
    items = _several(value)
    if isinstance(value, Mapping | pd.DataFrame) or not all(map(pd.api.types.is_scalar, items)):
        raise _WrongType("a list of names or values")
    return tuple(map(_text, items))


def _pairs(value: Any) -> tuple[str, ...]:
    """Texts such as "age=-99". In a dictionary, a key may have several values."""
    if not isinstance(value, Mapping):
        return _texts(value)
    return tuple(f"{_text(key)}={each}" for key, values in value.items() for each in _texts(values))


def _definitions(value: Any) -> tuple[str, ...]:
    if not isinstance(value, Mapping):
        return _texts(value)
    return tuple(write_definition(_text(name), _text(rule)) for name, rule in value.items())


def _rule(value: Any) -> str:
    if isinstance(value, Subgroup):
        return value.text
    if not isinstance(value, str):
        raise _WrongType('a rule as text, such as "age >= 70"')
    return value


def _switch(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise _WrongType("True or False")
    return bool(value)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise _WrongType("a number")
    return float(value)


def _whole(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise _WrongType("a whole number")
    return int(value)


def _share_or_count(value: Any) -> float:
    return _whole(value) if isinstance(value, Integral) else _number(value)


def _range(value: Any) -> tuple[float | None, ...]:
    ends = _several(value)
    if len(ends) != 2 or not all(end is None or isinstance(end, Real) for end in ends):
        raise _WrongType("the lowest and highest outcome, such as (0, 10) or (0, None)")
    return tuple(None if end is None or isinf(end) else float(end) for end in ends)


def _path(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike):
        raise _WrongType("a file's path")
    return value


def _table(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike | pd.DataFrame):
        raise _WrongType("a file's path or a pandas data frame")
    return value


def _subgroups(value: Any) -> tuple[tuple[str, str, str], ...]:
    """Each subgroup's name, rule and level."""
    if isinstance(value, Mapping):
        entries = [[name, *_several(rule)] for name, rule in value.items()]
    else:
        entries = _rows(value)
    if not all(len(entry) in (2, 3) for entry in entries):
        raise _WrongType('names with their rules, such as {"Older": "age >= 70"}')
    return tuple(
        (_text(name), _rule(rule), _text(level[0]) if level else INDIVIDUAL) for name, rule, *level in entries
    )


def _further_outcomes(value: Any) -> tuple[tuple[str, tuple[tuple[str, Any], ...]], ...]:
    """Each further outcome's column, and its settings by name. On the command line their values are text."""
    if isinstance(value, Mapping):
        if not all(isinstance(own, Mapping) for own in value.values()):
            raise _WrongType('columns with their own keywords, such as {"sleep": {"better": "higher"}}')
        return tuple((_text(column), tuple(own.items())) for column, own in value.items())
    outcomes = []
    for column, *settings in filter(None, map(_texts, _rows(value))):
        parts = [setting.partition("=") for setting in settings]
        outcomes.append((column, tuple((name, text) for name, _, text in parts)))
    return tuple(outcomes)


def _rows(value: Any) -> list[list[Any]]:
    """A list for each use of a flag that takes several words. A flat list is one use."""
    items = _several(value)
    if items and all(isinstance(each, str | Subgroup) for each in items):
        return [items]
    return [_several(each) for each in items]


def _each(reader: Callable[[Any], Any], names: str) -> dict[str, Callable[[Any], Any]]:
    return dict.fromkeys(names.split(), reader)


# Any other keyword takes one name or value.
_READERS = {
    **_each(_texts, "covariates competing also also_at also_treated categories calibration_clusters"),
    **_each(_texts, "inputs only"),
    **_each(_pairs, "on join_read missing label"),
    **_each(_rule, "rows where"),
    **_each(_switch, "rows_are_clusters no_baseline_outcome within_periods train_on_subgroup"),
    **_each(_number, "horizon alpha gamma important"),
    **_each(_whole, "comparison header_row seed repeats"),
    **_each(_path, "settings catalogue"),
    **_each(_table, "join new"),
    "define": _definitions,
    "range": _range,
    "calibration": _share_or_count,
    "subgroup": _subgroups,
    "also_with": _further_outcomes,
}
