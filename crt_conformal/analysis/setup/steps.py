"""Changing which rows are kept, what is joined and what is defined, and the steps that a file calls for."""

from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import COLUMN_ROLES, Mapping, Steps
from crt_conformal.analysis.setup import first_guess
from crt_conformal.analysis.setup.preparing import prepare
from crt_conformal.data.arms import distinct_values, find_value, value_key
from crt_conformal.data.cells import fold
from crt_conformal.data.definitions import parse_definition
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.files import AmbiguousFile, ReadOptions
from crt_conformal.data.guess.rounds import Rounds, find_rounds
from crt_conformal.data.prepare.define import define_columns
from crt_conformal.data.prepare.join import join_tables
from crt_conformal.data.prepare.keys import shared_keys
from crt_conformal.data.prepare.rows import rule_columns
from crt_conformal.data.prepare.visits import visit_values

_MOST_SHEETS, _LARGEST_FILE = 8, 20_000_000  # each sheet that is looked at must be read


@dataclass(frozen=True)
class PatientVisits:
    """What a column that looks across visits needs to know of a file."""

    ids: tuple[str, ...]  # the columns that together name a patient
    time: str
    names: tuple[str, ...]  # of the visits, in order
    later: tuple[str, ...]  # those after the baseline


def patient_visits(analysis: Analysis) -> PatientVisits | None:
    """The patients and their visits, as chosen or else as guessed. None if nobody is seen twice."""
    m, frame, long = analysis.settings.mapping, analysis.prepared, first_guess.layout(analysis)
    chosen = first_guess.present_columns(frame, filter(None, [m.patient, m.time]))
    if len(chosen) == 2 and frame[chosen[0]].duplicated().any():
        (patient, time), baseline = chosen, m.baseline
    elif long:
        patient, time, baseline = long.patient, long.time, long.baseline
    else:
        return None
    ids = [patient]
    for cluster in first_guess.present_columns(frame, filter(None, [m.cluster])):
        if frame.groupby(patient)[cluster].nunique().max() > 1:  # IDs start afresh in each cluster
            ids.insert(0, cluster)
    names = distinct_values(frame, time)
    keys = [key for key in map(value_key, visit_values(frame, time)) if key in names]
    keys += [key for key in names if key not in keys]
    first = None if baseline is None else find_value(names, baseline)
    later = keys[keys.index(first) + 1 :] if first else keys
    return PatientVisits(
        tuple(ids), time, tuple(map(names.__getitem__, keys)), tuple(map(names.__getitem__, later))
    )


def with_steps(analysis: Analysis, steps: Steps, joined: Source | None) -> Analysis:
    """A copy with other steps, which may not work. A second file is held only while it is used."""
    changed, joined = analysis.copy(), joined if steps.join else None
    changed.settings = replace(analysis.settings, steps=steps)
    if joined is not analysis.source.joined:
        changed.source = replace(analysis.source, joined=joined)
    return changed


def problem(analysis: Analysis) -> InputError | None:
    """Why the steps cannot be carried out, if they cannot."""
    try:
        _ = analysis.prepared
    except InputError as error:
        return error
    return None


def try_definition(analysis: Analysis, text: str) -> list[str]:
    """What would be noted about a further defined column, or `InputError`."""
    frame, name = analysis.prepared, parse_definition(text).name
    if fold(name) in map(fold, frame.columns):
        raise InputError(f"There is already a column {quote(name)}. Choose another name.")
    return define_columns(frame, [text]).attrs["notes"][len(frame.attrs["notes"]) :]


def define(analysis: Analysis, text: str, role: str | None = None) -> str:
    """Add a defined column, in a `role` such as "outcome", and give its name. A refusal changes nothing."""
    try_definition(analysis, text)
    name, ticks = parse_definition(text).name, first_guess.own_ticks(analysis)
    analysis.change("steps", define=(*analysis.settings.steps.define, text))
    if role:
        first_guess.change_roles(analysis, False, **{role: name})
        first_guess.apply_ticks(analysis, ticks)
    return name


def is_built_on(steps: Steps, place: int) -> bool:
    """Whether a later definition, or the rule for rows, uses the column of this definition."""
    with suppress(InputError):  # a rule that cannot be read uses nothing
        own, *later = map(parse_definition, steps.define[place:])
        used = [name for each in later for name in each.columns]
        return fold(own.name) in map(fold, [*used, *(rule_columns(steps.rows) if steps.rows else ())])
    return False


def settle_key(analysis: Analysis) -> None:
    """Fill in the key of a join where only one column could be it."""
    with suppress(InputError):
        if not analysis.settings.steps.on and (second := analysis.joined):
            keys = shared_keys(analysis.table.frame, second.frame)
            analysis.change("steps", on=tuple(keys) if len(keys) == 1 else ())


def all_rows(analysis: Analysis) -> pd.DataFrame:
    """The table that a rule for rows chooses from: with the second table's columns, if they can be had."""
    steps = replace(analysis.settings.steps, rows=None)

    def joined() -> pd.DataFrame:
        with suppress(InputError):
            return prepare(analysis.table.frame, steps, analysis.joined)
        return analysis.table.frame

    return analysis.remember("all rows", (analysis.settings.reading, steps, analysis.source.joined), joined)


def carry_roles(earlier: Analysis, changed: Analysis) -> None:
    """Guess again if the user has chosen no role. Otherwise keep what still fits, and fill open roles."""
    if _is_as_guessed(earlier):
        changed.settings = replace(changed.settings, mapping=_guessed(changed))
        return
    mapping, present = changed.settings.mapping, set(map(fold, changed.prepared.columns))
    gone = {
        role: None for role in COLUMN_ROLES if (name := getattr(mapping, role)) and fold(name) not in present
    }
    first_guess.change_roles(changed, False, **gone)
    mapping, fresh = changed.settings.mapping, _guessed(changed)
    if not mapping.role_columns:
        changed.settings = replace(changed.settings, mapping=fresh)
        return
    found = {role: getattr(fresh, role) for role in mapping.open_roles}
    free = {role: name for role, name in found.items() if name and name not in mapping.role_columns}
    first_guess.change_roles(changed, False, **free)
    if not problem(earlier):  # else its covariates are saved ones, waiting for their table
        first_guess.apply_ticks(changed, first_guess.own_ticks(earlier))


def sheet_to_join(analysis: Analysis) -> Steps | None:
    """Another sheet of the workbook that has more to say about the same patients or clusters."""

    def look() -> Steps | None:
        table = analysis.table
        others = [sheet for sheet in table.sheets if sheet != table.options.sheet]
        for sheet in others[:_MOST_SHEETS] if len(analysis.source.content) <= _LARGEST_FILE else ():
            with suppress(InputError):
                second = analysis.source.read(ReadOptions(sheet)).frame
                adds = set(map(fold, second.columns)) - set(map(fold, table.frame.columns))
                if adds and (keys := shared_keys(table.frame, second)):
                    join_tables(table.frame, second, keys[:1], sheet)
                    return Steps(join_sheet=sheet, on=(keys[0],))
        return None

    if analysis.settings.steps.joins:
        return None
    return analysis.remember("sheet to join", analysis.settings.reading, look)


def sheets_to_join(unread: Analysis, error: InputError) -> Analysis | None:
    """For a workbook that did not open: its longest sheet that another can be joined to, so joined."""

    def look() -> Analysis | None:
        found = []
        for sheet in sheets:
            candidate = unread.copy()
            candidate.change("reading", sheet=sheet)
            with suppress(InputError):
                if join := sheet_to_join(candidate):
                    found.append(with_steps(candidate, join, None))
        return max(found, key=lambda each: len(each.table.frame), default=None)

    sheets = error.choices if isinstance(error, AmbiguousFile) and error.option == "sheet" else ()
    with suppress(InputError):  # the sheet was read, and seemed to be no trial
        sheets = (unread.table.options.sheet,)
    is_few = len(sheets) <= _MOST_SHEETS // 2 and len(unread.source.content) <= _LARGEST_FILE
    return unread.remember("sheets to join", (unread.settings.reading, sheets), look) if is_few else None


def rounds_to_choose(analysis: Analysis) -> Rounds | None:
    """Survey rounds that are still pooled: neither chosen as the time, nor narrowed by the rule."""
    m, frame, rule = analysis.settings.mapping, analysis.prepared, analysis.settings.steps.rows
    if m.time:
        return None
    clusters = first_guess.present_columns(frame, filter(None, [m.cluster]))
    taken = first_guess.present_columns(frame, filter(None, [m.cluster, m.arm, m.outcome]))
    rounds = find_rounds(frame.drop(columns=taken), frame[clusters[0]] if clusters else None)
    return None if rounds and rule and fold(rounds.column) in map(fold, rule_columns(rule)) else rounds


def _guessed(analysis: Analysis) -> Mapping:
    twin = analysis.copy()
    first_guess.guess(twin)
    return twin.settings.mapping


def _is_as_guessed(analysis: Analysis) -> bool:
    mapping = analysis.settings.mapping
    with suppress(InputError):
        return not mapping.role_columns or mapping == _guessed(analysis)
    return False
