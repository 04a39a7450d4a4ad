"""The analysis that gives the verdict: the user's choices, as far as they apply to this trial."""

from collections.abc import Callable
from dataclasses import dataclass

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import all_periods
from crt_conformal.data.errors import hint
from crt_conformal.data.notes import warning
from crt_conformal.data.trial import OBSERVATIONAL, Trial
from crt_conformal.outlook.averages.imputation import lost_rows
from crt_conformal.outlook.design import CLUSTERS, FILL, LEAVE_OUT, LEVEL_OF, MIXED, PATIENTS
from crt_conformal.outlook.survival.horizon import longest_horizon, usual_horizon


@dataclass(frozen=True)
class AnalysisPlan:
    """How an average effect is estimated. A sensitivity analysis changes one of these."""

    average: str = PATIENTS
    adjusted: bool = True
    within_periods: bool = False
    fills_lost: bool = False
    horizon: float | None = None  # the arms' chances of the event by then are compared, and not their rates

    @property
    def level(self) -> str:
        """The row of a table of averages."""
        return LEVEL_OF[self.average]

    @property
    def lost(self) -> str:
        return FILL if self.fills_lost else LEAVE_OUT


@dataclass(frozen=True)
class AvailableAnalyses:
    """Which choices can make a difference to a trial."""

    clusters: bool
    mixed: bool
    within_periods: bool
    fill: bool


def spans_periods(analysis: Analysis) -> bool:
    """Whether the averages are over several periods, as in a stepped wedge or a crossover."""
    return all_periods.cells(analysis) is not None


def available_analyses(analysis: Analysis) -> AvailableAnalyses:
    """Which of the choices of analysis apply to this trial."""
    trial = analysis.trial
    if trial.design == OBSERVATIONAL:
        return AvailableAnalyses(clusters=False, mixed=False, within_periods=False, fill=False)
    spans, sizes = spans_periods(analysis), trial.sample.sizes
    is_unequal = bool(spans or trial.ratio is not None or sizes.min() < sizes.max())
    return AvailableAnalyses(
        clusters=is_unequal,
        mixed=is_unequal or trial.has_patient_rows,
        within_periods=spans,
        fill=not spans and len(lost_rows(trial)) > 0,
    )


def chosen_plan(analysis: Analysis) -> AnalysisPlan:
    """The plan that gives the verdict. One period of a rollout, on its own, is a plain comparison."""
    display = analysis.settings.display
    if analysis.stands_alone:
        return AnalysisPlan(CLUSTERS if display.average == CLUSTERS else PATIENTS)
    return AnalysisPlan(
        average=display.average,
        within_periods=display.within_periods and display.average != MIXED and spans_periods(analysis),
        fills_lost=display.lost == FILL and available_analyses(analysis).fill,
        horizon=display.horizon if _is_followed_to(analysis, display.horizon) else None,
    )


def uses_history(analysis: Analysis, plan: AnalysisPlan) -> bool:
    """Whether the plan fits one mixed model to all the periods."""
    return spans_periods(analysis) and not plan.within_periods


def unused_choices(analysis: Analysis) -> list[str]:
    """A warning for each choice that the verdict cannot follow."""
    display, plan = analysis.settings.display, chosen_plan(analysis)
    texts = []
    if analysis.stands_alone:
        return []
    if display.lost == FILL and spans_periods(analysis):
        texts.append(
            "The lost are not filled in where clusters change arm over several periods: the averages use "
            f"every outcome that was recorded. Choose to leave them out{hint('--lost leave-out')}."
        )
    if display.within_periods and display.average == MIXED and spans_periods(analysis):
        texts.append(
            "The mixed model uses all periods at once, so the arms are not compared within periods. Choose "
            f"one of the two{hint('--average mixed or --within-periods')}."
        )
    if display.horizon and analysis.trial.is_censored and plan.horizon is None:
        where = " in at least one period" if spans_periods(analysis) else ""
        texts.append(
            f"The horizon {display.horizon:g} is beyond one arm's follow-up{where}, so the rate gives the "
            f"verdict. Choose a shorter one, such as {suggested_horizon(analysis):g}{hint('--horizon')}."
        )
    if display.horizon and not analysis.trial.is_censored:
        texts.append(
            f"The horizon {display.horizon:g} is not used, so the outcome counts whenever it happened. A "
            f"horizon needs a yes/no event with each patient's follow-up time{hint('--per')}."
        )
    is_crossover = analysis.rollout is not None and analysis.rollout.is_crossover
    if display.average == CLUSTERS and is_crossover and uses_history(analysis, plan):
        texts.append(
            "A crossover's mixed model weighs clusters between equally and by their size. To count them "
            f"equally, compare the arms within periods{hint('--within-periods')}."
        )
    return [warning("unused choice", text) for text in texts]


def _is_followed_to(analysis: Analysis, horizon: float | None) -> bool:
    if horizon is None or not analysis.trial.is_censored:
        return False
    return horizon <= _over_periods(analysis, longest_horizon)


def suggested_horizon(analysis: Analysis) -> float | None:
    """A round time to which enough were followed. None unless the outcome is an event with its time."""
    return _over_periods(analysis, usual_horizon) if analysis.trial.is_censored else None


def _over_periods(analysis: Analysis, horizon_of: Callable[[Trial], float]) -> float:
    """The shortest of the compared periods' horizons: a late period's follow-up often ends sooner."""
    key = analysis.trial_key, analysis.stands_alone
    return analysis.remember(
        horizon_of.__name__, key, lambda: min(map(horizon_of, all_periods.compared_parts(analysis)))
    )
