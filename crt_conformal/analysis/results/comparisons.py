"""An analysis's comparisons. Each is an analysis of its own: one outcome, at one time, in two arms."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import product

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import Further, Mapping, OutcomeSettings, Settings
from crt_conformal.data.arms import distinct_values, find_value, value_key
from crt_conformal.data.cells import fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.guess.timing import Timing, When
from crt_conformal.data.notes import warning
from crt_conformal.data.outcome_kinds import OUTCOME_TYPES
from crt_conformal.data.status import means_death
from crt_conformal.outlook.forecasts.good_result import GoodResult
from crt_conformal.outlook.survival.horizon import require_followed

ALL_PERIODS = "all"
MOST_COMPARISONS = 150  # six treated arms with twelve outcomes at two visits make 144


@dataclass(frozen=True, eq=False)
class Comparison:
    """One outcome, at one time, in two arms. `Display.comparison` holds `number`; 0 is the primary."""

    number: int
    analysis: Analysis
    is_competing: bool = False  # it is about the competing event of another comparison's status column

    @property
    def outcome(self) -> str:
        """The outcome's column. A competing event shares its column, and is told apart by its value."""
        mapping = self.analysis.settings.mapping
        return f"{mapping.outcome} = {mapping.event}" if self.is_competing else str(mapping.outcome)

    @property
    def time(self) -> str | None:
        return ALL_PERIODS if self.analysis.rollout else self.analysis.period

    @property
    def treated(self) -> str:
        return self.analysis.trial.arms.names[1]


@dataclass(frozen=True)
class _Plan:
    """All that it takes to make a further comparison again. Its results are kept under `name`."""

    name: Hashable
    settings: Settings
    own_baseline: str | None
    problem: str | None
    is_competing: bool


def comparisons(whole: Analysis) -> list[Comparison]:
    """The primary, which is `whole` itself, and then the others that can be made. No model is fitted."""
    further = [
        Comparison(number, _part(whole, plan.name, plan.settings, plan.own_baseline), plan.is_competing)
        for number, plan in enumerate(_plans(whole), 1)
        if plan.problem is None
    ]
    return [Comparison(0, whole), *further]


def shown(whole: Analysis) -> Analysis:
    """The comparison that the user has switched to. Change settings on `whole`, never on this."""
    wanted = whole.settings.display.comparison
    found = comparisons(whole) if wanted else []
    return next((each.analysis for each in found if each.number == wanted), whole)


def too_many(whole: Analysis) -> str | None:
    """The refusal, if more than `MOST_COMPARISONS` were asked for. No further one is then made."""
    if whole.settings.further == Further() or whole.problem:
        return None
    arms, outcomes, visits = _wanted(whole)
    competing = sum(len((each or whole.settings.mapping).competing) for each in outcomes)
    count = len(arms) * (len(outcomes) + competing) * len(visits)
    if count <= MOST_COMPARISONS:
        return None
    return (
        f"These outcomes, visits and arms make {count:,} comparisons, and one analysis takes at most "
        f"{MOST_COMPARISONS}. Keep those that the protocol names, or divide them between several analyses."
    )


def left_out(whole: Analysis) -> list[str]:
    """A warning for each comparison that was asked for and cannot be made."""
    if refusal := too_many(whole):
        return [warning("comparison", refusal)]
    return [
        warning("comparison", f"{_asked(plan.settings.mapping)} is left out. {plan.problem}")
        for plan in _plans(whole)
        if plan.problem
    ]


def never_made(whole: Analysis) -> list[str]:
    """The problems that lie in the request and not in the data: a slip in a name, or too many comparisons."""
    if refusal := too_many(whole):
        return [refusal]
    return [
        plan.problem for plan in _plans(whole) if plan.problem and _has_slip(whole, plan.settings.mapping)
    ]


def _plans(whole: Analysis) -> list[_Plan]:
    settings = whole.settings
    has_others = settings.further != Further() or settings.mapping.competing
    if not has_others or whole.problem or too_many(whole):
        return []
    return whole.remember("comparisons", (whole.prepared_key, settings), lambda: list(_make_plans(whole)))


def _wanted(whole: Analysis) -> tuple[list[str | None], list[OutcomeSettings | None], list[str | None]]:
    """The treated arms, outcomes and visits. Each list begins with None, for the primary."""
    mapping, further = whole.settings.mapping, whole.settings.further
    primary_arm = {value_key(whole.trial.arms.keys[1]), value_key(whole.trial.arms.names[1])}
    arms = [each for each in further.arms if value_key(each) not in primary_arm]
    outcomes = [each for each in further.outcomes if fold(each.outcome) != fold(mapping.outcome)]
    visits = {}
    if mapping.time and not whole.rollout:
        primary_visit = {value_key(mapping.follow_up), value_key(whole.period)}
        visits = {value_key(each): each for each in further.visits if value_key(each) not in primary_visit}
    return [None, *dict.fromkeys(arms)], [None, *dict.fromkeys(outcomes)], [None, *visits.values()]


def _make_plans(whole: Analysis) -> Iterator[_Plan]:
    firsts: dict[OutcomeSettings | None, Analysis] = {None: whole}
    for arm, outcome, visit in product(*_wanted(whole)):
        name = (arm, outcome and outcome.outcome, visit)
        if name == (None, None, None):
            yield from _competing_plans(whole, whole, name)
            continue
        part = _part(whole, name, _settings(whole, outcome, visit, arm))
        if outcome:
            _add_own_baseline(part, whole, outcome)
        # One good result for an outcome, or its visits and arms would aim at different targets.
        first = firsts.setdefault(outcome, part) if part.problem is None else part
        if first is not part:
            part.change("display", good=first.display.good, suggested_good=first.display.suggested_good)
        yield _Plan(name, part.settings, part.own_baseline, _problem(part), is_competing=False)
        yield from _competing_plans(whole, part, name)


def _competing_plans(whole: Analysis, of: Analysis, name: Hashable) -> Iterator[_Plan]:
    """Each competing event as an outcome of its own, since fewer events may only mean more deaths."""
    if of.problem or (status := of.trial.status) is None:
        return
    settings = _settings(of, None, None, None)
    values = tuple(dict.fromkeys(status.names[key] for key in status.competing))
    for value in values:
        others = (status.event_name, *(each for each in values if each != value))
        better = "lower" if means_death(value) else None  # a discharge or a transplant may be good
        mapping = replace(settings.mapping, event=value, competing=others, better=better)
        what = status.name_of(str(find_value(status.names, value)))
        display = replace(
            settings.display,
            outcome_name=f"{what} (competing event)",
            unit="",
            important=None,
            good=None,
            good_name="",
        )
        part = _part(
            whole, (name, value), replace(settings, mapping=mapping, display=display), of.own_baseline
        )
        yield _Plan((name, value), part.settings, part.own_baseline, _problem(part), is_competing=True)


def _part(whole: Analysis, name: Hashable, settings: Settings, own_baseline: str | None = None) -> Analysis:
    part = whole.part(name, settings)
    part.primary_outcome, part.own_baseline = str(whole.settings.mapping.outcome), own_baseline
    return part


def _problem(part: Analysis) -> str | None:
    """Why a comparison cannot be made. Found before any fit, so that it cannot stop the others later."""
    if part.problem:
        return part.problem
    display = part.settings.display
    try:
        if display.horizon is not None and part.trial.is_censored:
            require_followed(part.trial, display.horizon)
        if display.good and not part.trial.is_censored:
            GoodResult.parse(display.good).checked(part.trial)
    except InputError as error:
        return str(error)
    return None


def _has_slip(whole: Analysis, mapping: Mapping) -> bool:
    """Whether the roles name a column, visit or arm that the file lacks, or a choice that does not exist."""
    frame = whole.prepared
    if mapping.better not in (None, "lower", "higher") or mapping.outcome_type not in (None, *OUTCOME_TYPES):
        return True
    if not set(map(fold, mapping.role_columns)) <= set(map(fold, frame.columns)):
        return True
    primary = whole.settings.mapping
    for column, value, own in (
        (mapping.arm, mapping.treated, primary.treated),
        (mapping.time, mapping.follow_up, primary.follow_up),
    ):
        if column and value != own:
            values = distinct_values(frame, find_column(frame.columns, column))
            if find_value(values, value) is None:
                return True
    return False


def _settings(
    whole: Analysis, outcome: OutcomeSettings | None, visit: str | None, arm: str | None
) -> Settings:
    own = whole.settings
    mapping, display = replace(own.mapping, covariates=whole.covariates), replace(own.display, comparison=0)
    if outcome:
        # What was made for the primary outcome is its own, and not a shared covariate.
        made = whole.frame.attrs.get("baseline_outcome")
        shared = tuple(each for each in mapping.covariates if each != made)
        its_own = own.with_outcomes(outcome)
        mapping, display = replace(its_own.mapping, covariates=shared), replace(its_own.display, comparison=0)
        if mapping.time and outcome.time_point is None:
            display = replace(display, time_point=own.display.time_point)
    if visit is not None:
        mapping = replace(mapping, follow_up=visit)
        display = replace(display, time_point=own.name_of(mapping.time, visit))
    if arm is not None:
        mapping = replace(mapping, treated=arm, control=mapping.control or whole.trial.arms.names[0])
        display = replace(display, treated_name=own.name_of(mapping.arm, arm) or "")
    return replace(own, mapping=mapping, display=display, further=Further())


def _add_own_baseline(part: Analysis, whole: Analysis, outcome: OutcomeSettings) -> None:
    mapping = part.settings.mapping
    if outcome.baseline_column is None and mapping.time and mapping.baseline:
        part.add_baseline_outcome()
    else:
        found = part.own_baseline = outcome.baseline_column
        if found is None:
            found = _earlier_twins(whole).get(fold(outcome.outcome))
        others = [each for each in mapping.covariates if fold(each) != fold(mapping.outcome)]
        part.change("mapping", covariates=_with_first(found, others))
    if (inputs := part.settings.display.inputs) is not None and part.problem is None:
        part.change("display", inputs=_with_first(part.baseline_outcome, list(inputs)))


def _with_first(first: str | None, others: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([first, *others] if first else others))


def _earlier_twins(whole: Analysis) -> dict[str, str]:
    """By each further outcome's folded name, the column that is the same measure before randomization."""
    frame, roles = whole.prepared, whole.settings.mapping.role_columns
    outcomes = frozenset(fold(each.outcome) for each in whole.settings.further.outcomes)

    def find() -> dict[str, str]:
        timing, taken = Timing(frame), outcomes | set(map(fold, roles))
        stems = {fold(name): timing.stem(name) for name in frame.columns if fold(name) in outcomes}
        wanted, earlier = set(stems.values()), dict[str, str]()
        for name in frame.columns:
            is_twin = fold(name) not in taken and timing.stem(name) in wanted
            if is_twin and timing.of(name).when == When.BEFORE:
                earlier.setdefault(timing.stem(name), name)
        return {outcome: earlier[stem] for outcome, stem in stems.items() if stem in earlier}

    return whole.remember("earlier twins", (whole.prepared_key, roles, outcomes), find)


def _asked(mapping: Mapping) -> str:
    text = f"The comparison of {quote(mapping.outcome)}"
    if mapping.follow_up:
        text += f" at {quote(mapping.follow_up)}"
    if mapping.treated:
        text += f" for {quote(mapping.treated)}"
    return text
