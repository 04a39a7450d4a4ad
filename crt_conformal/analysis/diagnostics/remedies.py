"""The change of settings that answers a note. It follows from the note's kind and columns alone."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.diagnostics import obstacles
from crt_conformal.analysis.diagnostics.design import DESIGN, FINE_CLUSTER, LATE_BASELINE
from crt_conformal.analysis.diagnostics.periods import (
    CHANGING_COVARIATES,
    COUNTED_TRANSITION,
    LACKING_BASELINE,
    UNNAMED_ROUNDS,
    UNUSED_BASELINE,
    transition_values,
)
from crt_conformal.analysis.setup import first_guess, outcome_settings, steps
from crt_conformal.analysis.setup.period_frames import proposed_baseline
from crt_conformal.data.cells import as_text, fold
from crt_conformal.data.columns import find_column, name_words
from crt_conformal.data.definitions import write_definition, write_score
from crt_conformal.data.errors import quote, some
from crt_conformal.data.files.no_answer import NO_ANSWER, no_answers
from crt_conformal.data.guess.association import follows_any
from crt_conformal.data.guess.cautions import COVARIATE
from crt_conformal.data.guess.censoring import CENSORING, status_roles
from crt_conformal.data.guess.design import EvidentDesign
from crt_conformal.data.identifiers import free_name
from crt_conformal.data.imputations import IMPUTATIONS, find_imputations
from crt_conformal.data.notes import Note, Severity, as_note, at_least
from crt_conformal.data.pairs import UNDECLARED_PAIRS, UNDECLARED_STRATA
from crt_conformal.data.prepare.define import levels_in_order
from crt_conformal.data.prepare.rows import rule_for
from crt_conformal.data.rules import write_column, write_value
from crt_conformal.data.subgroup import Subgroup


@dataclass(frozen=True)
class Remedy:
    """A change of settings that one button makes."""

    label: str  # for its button
    roles: dict[str, Any] = field(default_factory=dict)
    which: str | None = None  # the further outcome that `roles` are about
    define: str | None = None
    rows: str | None = None  # the new rule for rows; empty for none
    missing: tuple[str, ...] = ()
    leave_out: tuple[str, ...] = ()
    arms: tuple[str, ...] = ()


def remedies(whole: Analysis, text: str) -> list[Remedy]:
    """The changes that would answer a note. Empty if only the file or the protocol can."""
    note = as_note(text)
    return _BY_KIND[note.kind](whole, note) if note.kind in _BY_KIND else []


def applied(whole: Analysis, remedy: Remedy, ticks: dict[str, bool]) -> Analysis:
    """A changed copy, or `InputError`. `ticks` are the user's own, as for `first_guess.apply_ticks`."""
    changed, old = whole.copy(), whole.settings
    changed.change("reading", missing=(*old.reading.missing, *remedy.missing))
    changed.change("steps", define=(*old.steps.define, *filter(None, [remedy.define])))
    if remedy.rows is not None:
        changed.change("steps", rows=remedy.rows or None)
        steps.carry_roles(whole, changed)
    roles = remedy.roles
    if remedy.which is not None:
        outcome_settings.change(
            changed,
            remedy.which,
            outcome=roles["outcome"],
            **outcome_settings.proposals(changed.prepared, **roles),
        )
        _suggest_further_horizon(changed, roles["outcome"])
    elif roles:
        first_guess.change_roles(changed, True, **roles)
    if remedy.arms:
        changed.change("further", arms=remedy.arms)
    if roles or remedy.leave_out:
        first_guess.apply_ticks(changed, ticks | dict.fromkeys(remedy.leave_out, False))
    _stop_using(changed, remedy.leave_out)
    return changed


def doubtful(whole: Analysis, columns: Sequence[str]) -> list[str]:
    """Those of some columns that would raise a warning if all were made covariates.

    They are tried together, since two can give the outcome away where neither does alone. One that only
    repeats a doubtful column, as "stunted" does a height, is doubtful too.
    """
    found: list[str] = []
    for least in (Severity.THREAT, Severity.WARNING):
        while suspects := _suspects(whole, [name for name in columns if name not in found], least):
            found += suspects
    frame = first_guess.best_frame(whole)
    return found + [name for name in columns if name not in found and follows_any(frame, name, found)]


def event_of(whole: Analysis, column: str, values: Sequence[str]) -> Remedy:
    """A yes/no outcome in place of `column`: whether it has one of these values."""
    rule = rule_for(whole.prepared, column, values)
    name = f"{column} {' or '.join(values)}"
    return _new_outcome(whole, f"Count {some(map(quote, values))} as the event", column, name, rule)


def for_arms(whole: Analysis) -> list[Remedy]:
    """The remedies where several arms were treated: each against the control, or all pooled."""
    m, arms = whole.settings.mapping, obstacles.treated_arms(whole)
    if len(arms) < 2:
        return []
    name = free_name(whole.prepared.columns, "any_treatment")
    rule = rule_for(whole.prepared, find_column(whole.prepared.columns, m.arm), arms)
    return [
        Remedy(f"Compare every arm with {quote(m.control)}", arms=tuple(arms)),
        Remedy(
            "Pool the treated arms",
            {"arm": name},
            define=f"{name} = 'Any treatment' if {rule} else {write_value(str(m.control))}",
        ),
    ]


def _suggest_further_horizon(whole: Analysis, outcome: str) -> None:
    part = outcome_settings.first_comparisons(whole).get(outcome)
    if part and (horizon := first_guess.suggested_horizon(part)):
        outcome_settings.change(whole, outcome, horizon=horizon)


def _suspects(whole: Analysis, columns: list[str], least: Severity) -> list[str]:
    twin = whole.copy()
    twin.remap(covariates=tuple(dict.fromkeys([*whole.settings.mapping.covariates, *columns])))
    if not columns or twin.problem:
        return []
    notes = [
        note for each in (twin, *outcome_settings.first_comparisons(twin).values()) for note in each.notes
    ]
    named = {
        name
        for note in map(as_note, at_least(least, notes))
        if note.severity == Severity.THREAT or note.kind == COVARIATE
        for name in note.columns
    }
    return [name for name in columns if name in named]


def _stop_using(analysis: Analysis, columns: tuple[str, ...]) -> None:
    """A column may also reach the result through the chosen subgroup, or the rule for a good result."""
    if not columns or analysis.problem:
        return
    gone = set(map(fold, columns))
    for each in analysis.usable_subgroups:
        is_chosen = each.name == analysis.settings.display.subgroup
        if is_chosen and gone & set(map(fold, Subgroup.parse(each.rule).columns)):
            analysis.change("display", subgroup=None)
    if gone & set(map(fold, analysis.display.inputs or ())):
        analysis.change("display", good=None)
    for own in outcome_settings.further(analysis):
        part = outcome_settings.first_comparisons(analysis).get(own.outcome)
        if part and gone & set(map(fold, part.trial.covariates)):
            outcome_settings.change(analysis, own.outcome, baseline_column="")


def _new_outcome(whole: Analysis, label: str, old: str, name: str, rule: str, **roles: Any) -> Remedy:
    name = free_name(whole.prepared.columns, name_words(name).replace(" ", "_")[:60])
    return Remedy(label, {"outcome": name, **roles}, _which(whole, old), write_definition(name, rule))


def _which(whole: Analysis, outcome: str) -> str | None:
    return next(
        (each.outcome for each in outcome_settings.further(whole) if fold(each.outcome) == fold(outcome)),
        None,
    )


def _leave_out(_: Analysis, note: Note) -> list[Remedy]:
    columns = note.columns
    return [Remedy(f"Leave out {some(map(quote, columns))}", leave_out=columns)] if columns else []


def _as_role(role: str, words: str) -> Callable[[Analysis, Note], list[Remedy]]:
    return lambda _, note: [Remedy(f"Make {quote(name)} {words}", {role: name}) for name in note.columns[:3]]


def _periods(_: Analysis, note: Note) -> list[Remedy]:
    if not note.columns:
        return []
    cluster, time = note.columns
    return [Remedy(f"Compare the arms within each {quote(time)}", {"cluster": cluster, "time": time})]


def _stages(whole: Analysis, _: Note) -> list[Remedy]:
    frame = whole.prepared
    if (stages := EvidentDesign(frame, whole.settings.mapping).stages()) is None:
        return []
    column, (first, *between, last) = quote(stages.column), stages.names
    name, started = free_name(frame.columns, "treated"), obstacles.started_rule(frame, stages)
    past_the_first = f"above {first}" if stages.is_numbered else f"after {quote(first)}"
    return [
        Remedy(
            f"Take {column} {past_the_first} as treated",
            {"arm": name},
            define=f"{name} = 'Treatment' if {started} else 'Control'",
        ),
        Remedy(
            f"Take {some(map(quote, between))} as a transition",
            {"arm": stages.column, "control": first, "treated": last},
        ),
    ]


def _leave_out_transition(whole: Analysis, note: Note) -> list[Remedy]:
    frame, column = whole.prepared, note.columns[0]
    in_transition = rule_for(frame, column, transition_values(frame, column))
    rule = f"not {in_transition} or {write_column(column)} is missing"
    return [Remedy("Leave those rows out", rows=_and_rows(whole, rule))]


def _and_rows(whole: Analysis, rule: str) -> str:
    """The rule for rows that also meets this one."""
    earlier = whole.settings.steps.rows
    return f"({earlier}) and ({rule})" if earlier else rule


def _event_with_time(whole: Analysis, note: Note) -> list[Remedy]:
    if len(note.columns) < 3:
        return []
    outcome, event, time = note.columns
    label = f"Analyse {quote(event)} with its follow-up time {quote(time)}"
    return [Remedy(label, status_roles(whole.prepared, event, time), _which(whole, outcome))]


def _scores_or_cut(whole: Analysis, note: Note) -> list[Remedy]:
    column, written = note.columns[0], write_column(note.columns[0])
    levels = list(levels_in_order(whole.prepared, column).values())
    label, limits = f"Score them from 1 to {len(levels)}", (1.0, float(len(levels)))
    cuts = [
        _new_outcome(
            whole,
            f"{quote(level)} or above" if level != levels[-1] else f"{quote(level)} alone",
            column,
            f"{column} at least {level}",
            f"{written} >= {write_value(level)}",
        )
        for level in levels[1:]
    ]
    return [
        _new_outcome(whole, label, column, f"{column} score", write_score(column), outcome_range=limits),
        *cuts,
    ]


def _one_data_set(whole: Analysis, _: Note) -> list[Remedy]:
    found, rule = find_imputations(steps.all_rows(whole)), whole.settings.steps.rows
    kept = find_imputations(whole.prepared)
    if found is None or kept is None or kept.copies == found.copies[:1]:
        return []
    label = "Keep the first imputation" if found.copies[0] else "Keep the original data"
    # A rule that chose another copy is replaced, and any other rule stays.
    return [Remedy(label, rows=f"({rule}) and {found.rule}" if rule and kept == found else found.rule)]


def _rounds(whole: Analysis, _: Note) -> list[Remedy]:
    if (rounds := steps.rounds_to_choose(whole)) is None:
        return []
    last_round = rule_for(whole.prepared, rounds.column, rounds.values[-1:])
    return [
        Remedy(f"Take the first {quote(rounds.column)} as a baseline survey", {"time": rounds.column}),
        Remedy(f"Keep {quote(rounds.values[-1])} only", rows=_and_rows(whole, last_round)),
    ]


def _no_answers(whole: Analysis, note: Note) -> list[Remedy]:
    found = [each for each in no_answers(whole.prepared) if not note.columns or each.column in note.columns]
    label = "Treat these codes as missing" if len(found) > 1 else "Treat this code as missing"
    return [Remedy(label, missing=tuple(each.rule for each in found))] if found else []


def _one_spelling(whole: Analysis, _: Note) -> list[Remedy]:
    if whole.settings.mapping.cluster is None:
        return []
    column = find_column(whole.prepared.columns, whole.settings.mapping.cluster)
    spellings: dict[str, list[str]] = defaultdict(list)
    for each in map(as_text, whole.prepared[column].value_counts().index):
        spellings[fold(each).rstrip(".")].append(each)
    cases = [
        f"{write_value(alike[0])} if {rule_for(whole.prepared, column, alike)} else "
        for alike in spellings.values()
        if len(set(alike)) > 1
    ]
    name = free_name(whole.prepared.columns, f"{column}_merged")
    definition = write_definition(name, "".join(cases) + write_column(column))
    return [Remedy("Count them as the same", {"cluster": name}, define=definition)] if cases else []


def _baseline_period(whole: Analysis, _: Note) -> list[Remedy]:
    if whole.rollout is None:
        return []
    period = proposed_baseline(whole.prepared, whole.settings.mapping, whole.rollout)
    return [Remedy(f"Make {quote(period)} the baseline", {"baseline": period})] if period else []


def _all_rows(whole: Analysis, _: Note) -> list[Remedy]:
    return [Remedy("Keep all the rows", rows="")] if whole.settings.steps.rows else []


_BY_KIND: dict[str, Callable[[Analysis, Note], list[Remedy]]] = {
    COVARIATE: _leave_out,
    CHANGING_COVARIATES: _leave_out,
    FINE_CLUSTER: _as_role("cluster", "the cluster"),
    UNDECLARED_PAIRS: _as_role("pair", "the matched pair"),
    UNDECLARED_STRATA: _as_role("stratum", "the stratum"),
    DESIGN: _periods,
    UNUSED_BASELINE: _baseline_period,
    LACKING_BASELINE: lambda *_: [Remedy("Use no baseline period", {"baseline": None})],
    UNNAMED_ROUNDS: lambda *_: [Remedy("Use no period column", {"time": None})],
    COUNTED_TRANSITION: _leave_out_transition,
    LATE_BASELINE: lambda *_: [Remedy("Use no baseline visit", {"baseline": None})],
    CENSORING: _event_with_time,
    IMPUTATIONS: _one_data_set,
    NO_ANSWER: _no_answers,
    "cluster IDs": _one_spelling,
    "rounds": _rounds,
    "rows": _all_rows,
    obstacles.STAGES: _stages,
    obstacles.OPEN_ARMS: lambda whole, _: for_arms(whole),
    obstacles.ORDERED: _scores_or_cut,
}
