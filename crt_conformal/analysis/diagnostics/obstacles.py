"""What stands between the chosen roles and a trial, where it is a question to answer and no fault."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.diagnostics.design import DESIGN, design_cautions, empty_role
from crt_conformal.data.arms import distinct_values
from crt_conformal.data.cells import as_number, fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.definitions import write_score
from crt_conformal.data.errors import InputError, hint, quote, some
from crt_conformal.data.guess.censoring import status_notes
from crt_conformal.data.guess.design import EvidentDesign
from crt_conformal.data.guess.periods import Stages
from crt_conformal.data.identifiers import free_name
from crt_conformal.data.imputations import find_stacked
from crt_conformal.data.notes import as_note, warning
from crt_conformal.data.outcome import Outcome
from crt_conformal.data.prepare.define import levels_in_order
from crt_conformal.data.prepare.rows import rule_for
from crt_conformal.data.rules import write_column

STAGES, OPEN_ARMS, ORDERED, CATEGORIES = "stages", "open arms", "ordered outcome", "outcome of categories"
_MOST_CATEGORIES = 12
_NO_EVENT = re.compile(r"0|no|none|nil|neg|negative|absent|normal|no (event|growth)|not detected")


def obstacles(analysis: Analysis) -> list[str]:
    """Notes that say more than `analysis.problem` does. Most have `remedies`."""
    if analysis.problem is None or not _has_its_columns(analysis):
        return []
    return analysis.remember("obstacles", analysis.trial_key, lambda: _find(analysis))


def treated_arms(analysis: Analysis) -> list[str]:
    """The names of all the arms but the control, once that is known."""
    m, frame = analysis.settings.mapping, analysis.prepared
    if not m.arm or m.control is None:
        return []
    names = distinct_values(frame, find_column(frame.columns, m.arm))
    others = [name for key, name in names.items() if fold(m.control) not in (key, fold(name))]
    if len(others) > 1 and m.time and m.treated and _has_stages(analysis):
        return [m.treated]  # the others are stages on the way to it
    return list(dict.fromkeys(others))


def category_notes(frame: pd.DataFrame, outcome: str) -> list[str]:
    """For an outcome of several words, which must be scored or made into yes or no."""
    column = find_column(frame.columns, outcome)
    names = distinct_values(frame, column) if 2 < frame[column].nunique() <= _MOST_CATEGORIES else {}
    if len(names) < 3 or sum(np.isfinite(as_number(key)) for key in names) > 1:
        return []
    with suppress(InputError):  # a third word beside yes and no is a stray, and no category
        if Outcome.describe(frame, column, None, None, None, None).traits.is_chance:
            return []
    if levels := levels_in_order(frame, column):
        text = (
            f"The outcome {quote(column)} has ordered categories: {some(map(quote, levels.values()), 12)}. "
            "Score them, which takes the steps as equal, or cut them into yes and no"
        )
        return [warning(ORDERED, f"{text}{_define_hint(frame, write_score(column))}.", column)]
    text = (
        f"The outcome {quote(column)} has several values: {some(map(quote, names.values()), 12)}. Say which "
        "of them count as the event"
    )
    rule = rule_for(frame, column, likely_events(frame, column) or list(names.values())[:2])
    return [warning(CATEGORIES, f"{text}{_define_hint(frame, rule)}.", column)]


def likely_events(frame: pd.DataFrame, column: str) -> list[str]:
    """All the other values, if one of them evidently means that nothing happened."""
    names = list(distinct_values(frame, column).values())
    events = [name for name in names if not _NO_EVENT.fullmatch(fold(name))]
    return events if len(events) < len(names) else []


def _has_stages(analysis: Analysis) -> bool:
    m = analysis.settings.mapping
    key = analysis.prepared_key, m.cluster, m.arm
    return analysis.remember("stages", key, lambda: EvidentDesign(analysis.prepared, m).stages()) is not None


def _has_its_columns(analysis: Analysis) -> bool:
    m, present = analysis.settings.mapping, set(map(fold, analysis.prepared.columns))
    return set(map(fold, m.role_columns)) <= present


def _find(analysis: Analysis) -> list[str]:
    m, frame = analysis.settings.mapping, analysis.prepared
    if stacked := find_stacked(frame):
        return [stacked.note]
    if empty := empty_role(frame, m):
        return [empty]
    if None in (m.treated, m.control) and (stages := EvidentDesign(frame, m).stages()):
        return [_stages_note(frame, stages)]
    notes = [note for note in design_cautions(frame, m) if as_note(note).kind == DESIGN]
    notes += _open_arms(analysis)
    if m.outcome and not m.per:  # with a follow-up time, the outcome's values are a status
        notes += status_notes(frame, find_column(frame.columns, m.outcome)) or category_notes(
            frame, m.outcome
        )
    return notes


def started_rule(frame: pd.DataFrame, stages: Stages) -> str:
    """The rule for the rows that are past the first stage."""
    if stages.is_numbered:
        return f"{write_column(stages.column)} > {stages.names[0]}"
    return rule_for(frame, stages.column, stages.names[1:])


def _stages_note(frame: pd.DataFrame, stages: Stages) -> str:
    first, last = quote(stages.names[0]), quote(stages.names[-1])
    define = _define_hint(frame, started_rule(frame, stages), "arm")
    text = (
        f"This looks like a stepped wedge: in {quote(stages.column)}, one cluster after another goes from "
        f"{first} to {last}. If it is treated once it leaves {first}, make that the arm{define}. If only "
        f"{last} is treated, what lies between is a transition{hint('--arm, --treated and --control')}."
    )
    return warning(STAGES, text, stages.column)


def _open_arms(analysis: Analysis) -> list[str]:
    m, frame = analysis.settings.mapping, analysis.prepared
    if not m.arm or None not in (m.treated, m.control):
        return []
    column = find_column(frame.columns, m.arm)
    arms = len(distinct_values(frame, column))
    wanted = [name for name in ("treated", "control") if getattr(m, name) is None]
    if arms < 2 or (arms == 2 and len(wanted) < 2):
        return []
    flags = hint(" and ".join(f"--{name}" for name in wanted))
    text = f"{quote(column)} holds {arms} arms. Choose the {' and the '.join(wanted)} arm{flags}."
    return [warning(OPEN_ARMS, text, column)]


def _define_hint(frame: pd.DataFrame, rule: str, role: str = "outcome") -> str:
    name = free_name(frame.columns, "treated" if role == "arm" else "result")
    return hint(f'--define "{name} = {rule}" --{role} {name}')
