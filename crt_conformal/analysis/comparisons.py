"""An analysis's comparisons. Each is an analysis of its own: one outcome, at one time, in two arms."""

from dataclasses import dataclass, replace
from itertools import product
from typing import TypeVar

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import OF_DISPLAY, OF_MAPPING, Further, FurtherOutcome, Mapping, Settings
from crt_conformal.data.arms import value_key
from crt_conformal.data.cells import fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import quote
from crt_conformal.data.guess.timing import Timing, When
from crt_conformal.data.notes import warning

ALL_PERIODS = "all"
_Each = TypeVar("_Each")


@dataclass(frozen=True, eq=False)
class Comparison:
    """`number` is 0 for the primary, and is what `Display.comparison` holds."""

    number: int
    analysis: Analysis

    @property
    def outcome(self) -> str:
        return str(self.analysis.settings.mapping.outcome)

    @property
    def time(self) -> str | None:
        return ALL_PERIODS if self.analysis.rollout else self.analysis.period

    @property
    def treated(self) -> str:
        return self.analysis.trial.arms.names[1]


def comparisons(whole: Analysis) -> list[Comparison]:
    """The primary, which is `whole` itself, and then the others that can be made. No model is fitted."""
    further = [each for each in _further(whole) if each.analysis.problem is None]
    return [Comparison(0, whole), *further]


def shown(whole: Analysis) -> Analysis:
    """The comparison that the user has switched to. Change settings on `whole`, never on this."""
    wanted = whole.settings.display.comparison
    found = comparisons(whole) if wanted else []
    return next((each.analysis for each in found if each.number == wanted), whole)


def left_out(whole: Analysis) -> list[str]:
    """A warning for each comparison that was asked for and cannot be made."""
    return [
        warning("comparison", f"{_asked(each.analysis.settings.mapping)} is left out. {problem}")
        for each in _further(whole)
        if (problem := each.analysis.problem)
    ]


def never_made(whole: Analysis) -> list[str]:
    """Why a further outcome, visit or arm is in no comparison at all, which is mostly a slip in its name."""
    further = _further(whole)

    def parts(each: Comparison) -> set[tuple[str, str | None]]:
        m = each.analysis.settings.mapping
        return {("outcome", m.outcome), ("visit", m.follow_up), ("arm", m.treated)}

    made = [Comparison(0, whole), *(each for each in further if each.analysis.problem is None)]
    used = set().union(*map(parts, made))
    return [str(each.analysis.problem) for each in further if not parts(each) <= used]


def _further(whole: Analysis) -> list[Comparison]:
    m, further = whole.settings.mapping, whole.settings.further
    if further == Further() or whole.problem:
        return []
    outcomes = [each for each in further.outcomes if fold(each.outcome) != fold(m.outcome)]
    taken = {value_key(m.follow_up), value_key(whole.period)}
    named = {value_key(each): each for each in further.visits if m.time and not whole.rollout}
    visits = [each for key, each in named.items() if key not in taken]
    primary_arm = {value_key(whole.trial.arms.keys[1]), value_key(whole.trial.arms.names[1])}
    arms = [each for each in further.arms if value_key(each) not in primary_arm]
    wanted = list(product(_after_primary(arms), _after_primary(outcomes), _after_primary(visits)))[1:]
    found, firsts = [], dict[FurtherOutcome | None, Analysis]({None: whole})
    for number, (arm, outcome, visit) in enumerate(wanted, 1):
        part = whole.part((arm, outcome and outcome.outcome, visit), _settings(whole, outcome, visit, arm))
        part.primary_outcome = str(m.outcome)
        if outcome:
            _add_own_baseline(part, whole, outcome)
        # One good result for an outcome, or its visits and arms would aim at different targets.
        first = firsts.setdefault(outcome, part) if part.problem is None else part
        if first is not part:
            part.change("display", good=first.display.good)
        found.append(Comparison(number, part))
    return found


def _after_primary(further: list[_Each]) -> list[_Each | None]:
    return [None, *dict.fromkeys(further)]


def _settings(
    whole: Analysis, outcome: FurtherOutcome | None, visit: str | None, arm: str | None
) -> Settings:
    own = whole.settings
    mapping, display = replace(own.mapping, covariates=whole.covariates), replace(own.display, comparison=0)
    if outcome:
        of_mapping, of_display = (
            {name: getattr(outcome, name) for name in names} for names in (OF_MAPPING, OF_DISPLAY)
        )
        # What was made for the primary outcome is its own, and not a shared covariate.
        made = whole.frame.attrs.get("baseline_outcome")
        shared = tuple(each for each in mapping.covariates if each != made)
        mapping = replace(mapping, covariates=shared, **of_mapping)
        display = replace(display, **of_display)
        if mapping.time and outcome.time_point is None:
            display = replace(display, time_point=own.display.time_point)
    if visit is not None:
        mapping, display = replace(mapping, follow_up=visit), replace(display, time_point=None)
    if arm is not None:
        mapping = replace(mapping, treated=arm, control=mapping.control or whole.trial.arms.names[0])
        display = replace(display, treated_name="")
    return replace(own, mapping=mapping, display=display, further=Further())


def _add_own_baseline(part: Analysis, whole: Analysis, outcome: FurtherOutcome) -> None:
    m = part.settings.mapping
    if outcome.baseline_column is None and m.time and m.baseline:
        part.add_baseline_outcome()
    else:
        found = part.own_baseline = outcome.baseline_column
        if found is None:
            key = whole.prepared_key, m.outcome, whole.settings.further
            found = part.remember("own baseline", key, lambda: _earlier_twin(whole, outcome.outcome))
        others = [each for each in m.covariates if fold(each) != fold(m.outcome)]
        part.change("mapping", covariates=tuple(dict.fromkeys(filter(None, [found, *others]))))
    if (inputs := part.settings.display.inputs) is not None and part.problem is None:
        part.change("display", inputs=tuple(dict.fromkeys(filter(None, [part.baseline_outcome, *inputs]))))


def _earlier_twin(whole: Analysis, outcome: str) -> str | None:
    """In a file with a row for each patient, the column that is the same measure before randomization."""
    frame = whole.prepared
    if fold(outcome) not in map(fold, frame.columns):
        return None
    outcome, timing = find_column(frame.columns, outcome), Timing(frame)
    taken = {
        *whole.settings.mapping.role_columns,
        *(each.outcome for each in whole.settings.further.outcomes),
    }
    free = [name for name in frame.columns if fold(name) not in map(fold, taken)]
    twins = [name for name in free if timing.stem(name) == timing.stem(outcome)]
    return next((name for name in twins if timing.of(name).when == When.BEFORE), None)


def _asked(m: Mapping) -> str:
    at = f" at {quote(m.follow_up)}" if m.follow_up else ""
    return f"The comparison of {quote(m.outcome)}{at}" + (f" for {quote(m.treated)}" if m.treated else "")
