"""From the `also` keywords to an analysis's further comparisons."""

import re
from collections.abc import Iterable
from dataclasses import replace
from math import isnan
from typing import Any

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import comparisons, effects
from crt_conformal.analysis.settings import OutcomeSettings
from crt_conformal.analysis.vocabulary import entry_factor
from crt_conformal.api.keywords import Keywords, checked, nearest
from crt_conformal.api.listeners import Listener
from crt_conformal.data.cells import as_number, fold
from crt_conformal.data.errors import InputError, quote, some
from crt_conformal.data.notes import Note, as_note

_ALSO = ("also", "also_at", "also_treated", "also_with")
# Each is named as the primary outcome's keyword is.
_OWN_KEYWORDS = (
    "better", "outcome_type", "event", "competing", "range", "per", "baseline", "outcome_name", "unit",
    "time_point", "important", "good", "good_name", "horizon",
)  # fmt: skip
_FIELD_OF = {"range": "outcome_range", "baseline": "baseline_column"}
_MOST_LISTED = 30


def take_further(analysis: Analysis, keywords: Keywords) -> None:
    """Adds the further outcomes, visits and arms to any that a saved analysis has."""
    further = analysis.settings.further
    outcomes = {fold(each.outcome): each for each in further.outcomes}
    for column in keywords.get("also", ()):
        outcomes.setdefault(fold(column), OutcomeSettings(column))
    for column, own in keywords.get("also_with", ()):
        earlier = outcomes.get(fold(column), OutcomeSettings(column))
        outcomes[fold(column)] = replace(earlier, **_own_fields(own))
    analysis.change(
        "further",
        outcomes=tuple(outcomes.values()),
        visits=tuple(dict.fromkeys([*further.visits, *keywords.get("also_at", ())])),
        arms=tuple(dict.fromkeys([*further.arms, *keywords.get("also_treated", ())])),
    )


def settle_further(analysis: Analysis, keywords: Keywords, listener: Listener) -> None:
    """Once the primary comparison stands: checks the others, notes their warnings, and chooses one."""
    if keywords.get("also_at") and analysis.settings.mapping.time is None:
        raise InputError(
            "--also-at needs --time, the column that names the visit. If each time has its own column, name "
            "that with --also."
        )
    if keywords.get("also_at") and analysis.rollout:
        listener.note("--also-at adds nothing here: every period with both arms is compared already.")
    for column, own in keywords.get("also_with", ()):
        if own and fold(column) == fold(analysis.settings.mapping.outcome):
            raise InputError(
                f"{quote(column)} is the primary outcome, so --also-with cannot describe it. Use its own "
                "settings, such as --better, or make a copy of the column with --define."
            )
    _scale_important(analysis, keywords)
    if any(name in keywords for name in _ALSO) and (unmade := comparisons.never_made(analysis)):
        raise InputError(unmade[0])
    listener.note(*comparisons.left_out(analysis))
    if "comparison" in keywords:
        choose_comparison(analysis, keywords["comparison"])
    _note_warnings(analysis, listener)


def choose_comparison(whole: Analysis, number: int) -> None:
    """Switches to a comparison. The primary is number 1."""
    found = comparisons.comparisons(whole)
    if not 1 <= number <= len(found):
        raise InputError(f"There is no comparison {number}. {_listing(found)}")
    whole.change("display", comparison=found[number - 1].number)


def shown_comparison(whole: Analysis, listener: Listener) -> Analysis:
    """The comparison that is switched to, for whatever answers for one at a time."""
    found, chosen = comparisons.comparisons(whole), whole.settings.display.comparison
    place = next((place for place, each in enumerate(found) if each.number == chosen), 0)
    if len(found) > 1:
        listener.note(f"{_listing(found)} This is number {place + 1}: choose another with --comparison.")
    shown = found[place].analysis
    if place:
        known = whole.notes
        listener.note(*(each for each in shown.remarks if each not in known))
    if shown.rollout:
        others = some(map(quote, shown.rollout.compared), 12)
        listener.note(
            f"Intervals are for the period {quote(shown.period)}. With --follow-up, choose from {others}."
        )
    return shown


def _note_warnings(whole: Analysis, listener: Listener) -> None:
    """Those of the further comparisons. One that several share is noted once, and names them."""
    known = {*whole.notes, *effects.plan_notes(whole)}
    concerned: dict[str, list[str]] = {}
    for each in listener.steps("Checking comparisons", comparisons.comparisons(whole)[1:]):
        for text in [*each.analysis.warnings, *effects.plan_notes(each.analysis)]:
            if text not in known:
                concerned.setdefault(text, []).append(_name(each, whole))
    for text, names in concerned.items():
        note = as_note(text)
        listener.note(Note(f"For {some(names, 3)}: {note}", note.kind, note.severity, note.columns))


def _name(comparison: comparisons.Comparison, whole: Analysis | None = None) -> str:
    """Beside the `whole` analysis, the arm is named only if there are several."""
    name = quote(comparison.outcome)
    if comparison.time:
        name += f" at {quote(comparison.time)}"
    if whole is None or whole.settings.further.arms:
        name += f" for {quote(comparison.treated)}"
    return name


def _listing(found: list[comparisons.Comparison]) -> str:
    named = [f"{place}, {_name(each)}" for place, each in enumerate(found[:_MOST_LISTED], 1)]
    if len(found) > _MOST_LISTED:
        named.append(f"and so on up to {len(found)}")
    return f"The comparisons are: {'; '.join(named)}."


def _own_fields(own: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The fields of `OutcomeSettings` that a further outcome's own keywords give."""
    given: dict[str, Any] = {}
    for written, value in own:
        name = str(written).replace("-", "_")
        if name not in _OWN_KEYWORDS:
            raise InputError(_no_such_setting(str(written)))
        if isinstance(value, str):
            value = _from_text(name, value)
        if name == "competing" and name in given:
            value = [*given[name], *value]
        given[name] = value
    found = checked(given)
    for name in ("important", "horizon"):
        if name in found and not 0 < found[name] < float("inf"):
            raise InputError(f"In --also-with, {name} must be above zero.")
    return {_FIELD_OF.get(name, name): value for name, value in found.items()}


def _no_such_setting(written: str) -> str:
    near = nearest(written.replace("-", "_"), _OWN_KEYWORDS)
    remedy = f"Did you mean {quote(near)}?" if near else f"Choose one of: {', '.join(_OWN_KEYWORDS)}."
    return f"The setting of --also-with cannot be {quote(written)}. {remedy}"


def _from_text(name: str, text: str) -> Any:
    """A value as the command line writes it, such as 0,10 for a range."""
    if name == "competing":  # a comma before a space is part of a label
        return re.split(r",(?! )", text)
    if name in ("important", "horizon"):
        return _number(name, text)
    if name != "range":
        return text
    ends = [None if end.strip().lower() == "none" else _number(name, end) for end in text.split(",")]
    if len(ends) != 2:
        raise InputError("In --also-with, give a range as its two ends, such as range=0,10 or range=0,none.")
    return ends


def _number(name: str, text: str) -> float:
    number = as_number(text)
    if isnan(number):
        raise InputError(f"In --also-with, {name} takes numbers, not {quote(text)}.")
    return number


def _scale_important(analysis: Analysis, keywords: Keywords) -> None:
    """For a yes/no outcome it is given in percentage points, as the primary outcome's is."""
    given = {fold(column) for column, own in keywords.get("also_with", ()) if "important" in _own_fields(own)}
    if not given:
        return
    factors = {
        fold(each.outcome): entry_factor(each.analysis.trial) for each in comparisons.comparisons(analysis)
    }
    outcomes = []
    for each in analysis.settings.further.outcomes:
        if each.important and fold(each.outcome) in given:
            each = replace(each, important=each.important / factors.get(fold(each.outcome), 1))
        outcomes.append(each)
    analysis.change("further", outcomes=tuple(outcomes))
