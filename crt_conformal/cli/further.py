"""From the `--also` flags to an analysis's further comparisons."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from crt_conformal.analysis import comparisons
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import FurtherOutcome
from crt_conformal.analysis.vocabulary import entry_factor
from crt_conformal.cli.output import note
from crt_conformal.data.cells import as_number, fold
from crt_conformal.data.errors import InputError, quote, require_choice, some

_FLAGS = ("also", "also_at", "also_treated", "also_with")
# Each is named as the primary outcome's flag is.
_FIELDS = {"range": "outcome_range", "baseline": "baseline_column"} | {
    key: key.replace("-", "_")
    for key in (
        "better", "outcome-type", "event", "per", "outcome-name", "unit", "time-point", "important", "good",
        "horizon", "competing", "good-name",
    )
}  # fmt: skip


def take_further(analysis: Analysis, options: Namespace) -> None:
    """The flags add to those of a saved analysis."""
    further = analysis.settings.further
    outcomes = {fold(each.outcome): each for each in further.outcomes}
    for column, *said in [*([each] for each in getattr(options, "also", ())), *_words(options)]:
        earlier = outcomes.get(fold(column), FurtherOutcome(column))
        settings = list(map(_setting, said))
        changes = dict(settings)
        if "competing" in changes:
            changes["competing"] = tuple(value for name, value in settings if name == "competing")
        outcomes[fold(column)] = replace(earlier, **changes)
    analysis.change(
        "further",
        outcomes=tuple(outcomes.values()),
        visits=tuple(dict.fromkeys([*further.visits, *getattr(options, "also_at", ())])),
        arms=tuple(dict.fromkeys([*further.arms, *getattr(options, "also_treated", ())])),
    )


def settle_further(analysis: Analysis, options: Namespace) -> None:
    """Once the primary comparison stands: check the others, and choose the one to show."""
    if "also_at" in options and analysis.settings.mapping.time is None:
        raise InputError(
            "--also-at needs --time, the column that names the visit. If each time has its own column, name "
            "that with --also."
        )
    if "also_at" in options and analysis.rollout:
        note("--also-at adds nothing here: every period with both arms is compared already.")
    for column, *said in _words(options):
        if said and fold(column) == fold(analysis.settings.mapping.outcome):
            raise InputError(
                f"{quote(column)} is the primary outcome, so --also-with cannot describe it. Use its own "
                "flags, or make a copy of the column with --define."
            )
    _scale_important(analysis, options)
    if any(flag in options for flag in _FLAGS) and (unmade := comparisons.never_made(analysis)):
        raise InputError(unmade[0])
    note(*comparisons.left_out(analysis))
    found = comparisons.comparisons(analysis)
    if "comparison_number" in options:
        if not 1 <= options.comparison_number <= len(found):
            raise InputError(f"There is no comparison {options.comparison_number}. {_listing(found)}")
        analysis.change("display", comparison=found[options.comparison_number - 1].number)


def shown_comparison(analysis: Analysis) -> Analysis:
    """For a command that answers for one comparison at a time."""
    found, chosen = comparisons.comparisons(analysis), analysis.settings.display.comparison
    place = next((place for place, each in enumerate(found) if each.number == chosen), 0)
    if len(found) > 1:
        note(f"{_listing(found)} This is number {place + 1}: choose another with --comparison.")
    shown = found[place].analysis
    note(*(each for each in shown.notes if each not in analysis.notes))
    if shown.rollout:
        others = some(map(quote, shown.rollout.compared), 12)
        note(f"Intervals are for the period {quote(shown.period)}. With --follow-up, choose from {others}.")
    return shown


def _listing(found: list[comparisons.Comparison]) -> str:
    named = (
        f"{place}, {quote(each.outcome)}"
        + f" at {quote(each.time)}" * bool(each.time)
        + f" for {quote(each.treated)}"
        for place, each in enumerate(found, 1)
    )
    return f"The comparisons are: {'; '.join(named)}."


def _words(options: Namespace) -> list[list[str]]:
    return getattr(options, "also_with", [])


def _setting(text: str) -> tuple[str, Any]:
    key, _, value = text.partition("=")
    require_choice("setting of --also-with", key, _FIELDS)
    if key == "range":
        ends = [None if end.strip().lower() == "none" else _number(key, end) for end in value.split(",")]
        if len(ends) != 2:
            raise InputError(
                "In --also-with, give a range as its two ends, such as range=0,10 or range=0,none."
            )
        return _FIELDS[key], tuple(ends)
    if key in ("important", "horizon") and not 0 < _number(key, value) < float("inf"):
        raise InputError(f"In --also-with, {key} must be above zero.")
    return _FIELDS[key], _number(key, value) if key in ("important", "horizon") else value


def _number(key: str, text: str) -> float:
    if (number := as_number(text)) != number:
        raise InputError(f"In --also-with, {key} takes numbers, not {quote(text)}.")
    return number


def _scale_important(analysis: Analysis, options: Namespace) -> None:
    """For yes/no it is given in percentage points, as --important is."""
    given = {
        fold(name) for name, *said in _words(options) if any(each.startswith("important=") for each in said)
    }
    if not given:
        return
    factors = {
        fold(each.outcome): entry_factor(each.analysis.trial) for each in comparisons.comparisons(analysis)
    }
    outcomes = (
        replace(each, important=each.important / factors.get(fold(each.outcome), 1))
        if each.important and fold(each.outcome) in given
        else each
        for each in analysis.settings.further.outcomes
    )
    analysis.change("further", outcomes=tuple(outcomes))
