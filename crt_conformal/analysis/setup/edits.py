"""A user's edits to the set-up, made so that none loses what was entered before.

Choosing what is already in use swaps the two. Going back to an earlier choice brings back what belonged to
it, from `history`: the settings before each edit, oldest first. Every edit adds to it.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import OF_DISPLAY, OF_MAPPING, OutcomeSettings, Settings, no_longer_true
from crt_conformal.analysis.setup import first_guess, outcome_settings
from crt_conformal.data.arms import distinct_values, find_value, value_key
from crt_conformal.data.cells import fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.prepare.visits import baseline_name
from crt_conformal.data.rules import write_column

History = list[Settings]

_MAIN_ROLES = ("cluster", "arm", "outcome")
# For a role, those that were chosen with its value in mind.
_CHOSEN_WITH = {
    "arm": ("treated", "control"),
    "time": ("baseline", "follow_up"),
    "design": ("pair", "stratum", "propensity"),
}
# What an outcome means. Each field is chosen in the light of those before it.
_MEANING = ("outcome", "per", "outcome_type", "event")
_TEXT_OR_COLUMN = re.compile(r"""'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)+`|\w[\w.]*""")


def change_roles(analysis: Analysis, history: History, ticks: dict[str, bool], **roles: Any) -> None:
    """Set some roles. `ticks` are the user's own, as for `first_guess.apply_ticks`."""
    if roles.keys() & {"arm", "treated", "control"}:
        _spell_out_arms(analysis)
    before = analysis.settings
    old_baseline = None if analysis.problem else analysis.baseline_outcome
    history.append(before)

    roles = _roles_given_up(before, roles) | _earlier_roles(analysis, history, roles) | roles
    first_guess.change_roles(analysis, True, **roles)
    _settle_further_arms(analysis, history)
    _settle_further_visits(analysis, history)
    has_new_outcome = analysis.settings.mapping.outcome != before.mapping.outcome
    if has_new_outcome:
        _settle_outcomes(analysis, history)
        analysis.change("display", inputs=before.display.inputs, comparison=0)
        _rename_columns(analysis, _renamed_by_reshaping(analysis, before))
    elif analysis.settings.mapping.outcome:
        _recall(analysis, history, 0, before.primary, roles)

    if own_baseline := analysis.settings.primary.baseline_column:
        ticks = {own_baseline: True} | ticks
    first_guess.apply_ticks(analysis, ticks)
    if has_new_outcome and old_baseline:
        _ask_for_new_baseline(
            analysis, _renamed_by_reshaping(analysis, before).get(old_baseline, old_baseline)
        )


def change_outcome(analysis: Analysis, history: History, which: str | None, **changes: Any) -> None:
    """Change some fields of one outcome, other than its column."""
    history.append(analysis.settings)
    old = outcome_settings.settings_of(analysis, which)
    proposed = (
        outcome_settings.proposals(analysis.prepared, old.outcome, **changes) if "per" in changes else {}
    )
    outcome_settings.change(analysis, which, **proposed | changes)
    _recall(analysis, history, outcome_settings.position(analysis, which), old, changes)


def choose_further(analysis: Analysis, history: History, columns: Sequence[str]) -> None:
    """Make these columns the further outcomes. One that was an outcome before gets its settings back."""
    history.append(analysis.settings)
    present = {fold(each.outcome) for each in analysis.settings.outcomes}
    outcome_settings.choose_further(analysis, columns)
    for column in columns:
        if fold(column) not in present and (earlier := _earlier_outcome(analysis, history, outcome=column)):
            if analysis.settings.mapping.time:  # the visit may have changed since
                earlier = replace(earlier, time_point=None)
            outcome_settings.put(analysis, outcome_settings.position(analysis, column), earlier)


def _spell_out_arms(analysis: Analysis) -> None:
    """Give the arms by the names in the menus, where they were given by their codes or left to be found."""
    mapping = analysis.settings.mapping
    if not mapping.arm:
        return
    names = distinct_values(analysis.prepared, find_column(analysis.prepared.columns, mapping.arm))

    def spelt(value: str | None) -> str | None:
        return None if value is None else names.get(find_value(names, value) or "", value)

    control, treated = spelt(mapping.control), spelt(mapping.treated)
    if mapping.control is None and mapping.treated is None and not analysis.problem:
        control, treated = analysis.trial.arms.names
    analysis.change("mapping", control=control, treated=treated)
    analysis.change("further", arms=tuple(spelt(each) for each in analysis.settings.further.arms))


def _roles_given_up(before: Settings, roles: dict[str, Any]) -> dict[str, None]:
    """The main roles whose column is wanted for another, and which are therefore open again."""
    wanted = {fold(roles[role]) for role in _MAIN_ROLES if roles.get(role)}
    columns = {role: getattr(before.mapping, role) for role in _MAIN_ROLES}
    return {role: None for role, column in columns.items() if column and fold(column) in wanted}


def _last_with(history: History, role: str, value: Any) -> Settings | None:
    return next((each for each in reversed(history) if getattr(each.mapping, role) == value), None)


def _earlier_roles(analysis: Analysis, history: History, roles: dict[str, Any]) -> dict[str, Any]:
    """What went with each of these roles when it last had this value."""
    found: dict[str, Any] = {}
    if "design" in roles:
        found |= dict.fromkeys(_CHOSEN_WITH["design"])
    for role, others in _CHOSEN_WITH.items():
        if roles.get(role) and (earlier := _last_with(history, role, roles[role])):
            values = {name: getattr(earlier.mapping, name) for name in others}
            if role == "design":
                values = {name: column for name, column in values.items() if _has(analysis, column)}
            if any(values.values()):
                found |= values
    return found


def _settle_further_arms(analysis: Analysis, history: History) -> None:
    before, now = history[-1], analysis.settings.mapping
    if now.arm != before.mapping.arm:
        earlier = _last_with(history, "arm", now.arm)
        analysis.change("further", arms=earlier.further.arms if earlier else ())
        return
    arms = before.further.arms
    if now.treated != before.mapping.treated:
        arms = _swapped(arms, before.mapping.treated, now.treated)
    elif now.control != before.mapping.control:
        arms = _swapped(arms, before.mapping.control, now.control)
    analysis.change("further", arms=tuple(each for each in arms if not _is_same(each, now.control)))


def _settle_further_visits(analysis: Analysis, history: History) -> None:
    before, now = history[-1], analysis.settings.mapping
    if now.time != before.mapping.time:
        earlier = _last_with(history, "time", now.time)
        analysis.change("further", visits=earlier.further.visits if earlier else ())
    else:
        visits = _swapped(before.further.visits, before.mapping.follow_up, now.follow_up)
        analysis.change("further", visits=visits)


def _swapped(values: tuple[str, ...], old: str | None, new: str | None) -> tuple[str, ...]:
    """The values with `old` in the place of `new`, which has become the primary one."""
    if old is None or new is None or _is_same(old, new):
        return values
    return tuple(dict.fromkeys(old if _is_same(each, new) else each for each in values))


def _is_same(one: str, other: str | None) -> bool:
    return other is not None and value_key(one) == value_key(other)


def _settle_outcomes(analysis: Analysis, history: History) -> None:
    """Give the new primary outcome the settings that it had, and the old one its place if it had one."""
    settings, (old, *further) = analysis.settings, history[-1].outcomes
    if (column := settings.mapping.outcome) is None:
        return
    new = _earlier_outcome(analysis, history, outcome=column) or settings.primary
    places = [place for place, each in enumerate(further) if fold(each.outcome) == fold(column)]
    if settings.mapping.time:  # a time point then names the visit, which the outcomes share
        if not places or new.time_point is None:
            new = replace(new, time_point=settings.display.time_point)
        if old.time_point == new.time_point:
            old = replace(old, time_point=None)
    if places and old.outcome:
        further[places[0]] = old
    elif places:
        del further[places[0]]
    analysis.settings = settings.with_outcomes(replace(new, outcome=column), *further)


def _recall(
    analysis: Analysis, history: History, place: int, old: OutcomeSettings, given: Iterable[str]
) -> None:
    """Bring back what an edit made the outcome forget, if it once meant what it means now."""
    now = analysis.settings.outcomes[place]
    changed = [name for name in _MEANING if getattr(now, name) != getattr(old, name)]
    if not changed:
        return
    meaning = {name: getattr(now, name) for name in _MEANING[: _MEANING.index(changed[0]) + 1]}
    if earlier := _earlier_outcome(analysis, history, **meaning):
        forgotten = {*no_longer_true(changed), *_MEANING} & {*OF_MAPPING, *OF_DISPLAY} - {*given}
        recalled = replace(now, **{name: getattr(earlier, name) for name in forgotten})
        if recalled.event != now.event:  # a direction is about one event
            recalled = replace(recalled, better=earlier.better)
        outcome_settings.put(analysis, place, recalled)


def _earlier_outcome(analysis: Analysis, history: History, **meaning: Any) -> OutcomeSettings | None:
    """The latest settings of an outcome with these values, of those that the table can still serve."""
    column = fold(meaning.pop("outcome"))
    for settings in reversed(history):
        for each in settings.outcomes:
            has_meaning = all(getattr(each, name) == value for name, value in meaning.items())
            is_usable = _has(analysis, each.per) and _has(analysis, each.baseline_column)
            if each.outcome and fold(each.outcome) == column and has_meaning and is_usable:
                return each
    return None


def _has(analysis: Analysis, column: str | None) -> bool:
    return not column or bool(first_guess.present_columns(analysis.prepared, [column]))


def _renamed_by_reshaping(analysis: Analysis, before: Settings) -> dict[str, str]:
    """The new name of each baseline value that a change of the primary outcome renames.

    With a row for each visit, a column holds its baseline value. The outcome's is called otherwise.
    """
    old, new = before.mapping.outcome, analysis.settings.mapping.outcome
    if not (before.mapping.time and before.mapping.baseline and before.mapping.patient):
        return {}
    renamed = {}
    if old and not _has(analysis, baseline_name(old)):
        renamed[baseline_name(old)] = old
    if new and not _has(analysis, baseline_name(new)):
        renamed[new] = baseline_name(new)
    return renamed


def _rename_columns(analysis: Analysis, renamed: dict[str, str]) -> None:
    """Rename columns in the subgroups' rules and in the new-patient form."""
    settings, display = analysis.settings, analysis.settings.display
    written = {fold(write_column(old)): write_column(new) for old, new in renamed.items()}
    written |= {fold(f"`{old}`"): write_column(new) for old, new in renamed.items()}

    def rewritten(rule: str) -> str:
        return _TEXT_OR_COLUMN.sub(lambda token: written.get(fold(token[0]), token[0]), rule)

    subgroups = tuple(replace(each, rule=rewritten(each.rule)) for each in settings.subgroups)
    analysis.settings = replace(settings, subgroups=subgroups)
    words = [replace(each, column=renamed.get(each.column, each.column)) for each in display.input_words]
    analysis.change("display", input_words=tuple(words))
    if display.inputs:
        analysis.change("display", inputs=tuple(renamed.get(each, each) for each in display.inputs))


def _ask_for_new_baseline(analysis: Analysis, old: str) -> None:
    """In the new-patient form, the new outcome's baseline value takes the place of the old one's."""
    inputs = analysis.settings.display.inputs
    if inputs and not analysis.problem and (new := analysis.baseline_outcome) and new not in inputs:
        analysis.change("display", inputs=tuple(new if each == old else each for each in inputs))
