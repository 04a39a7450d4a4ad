"""The comparison of the arms under any plan, in everybody or in a subgroup. Each is worked out once."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import all_periods, periods
from crt_conformal.analysis.results.earlier_visits import earlier_visits
from crt_conformal.analysis.results.plan import AnalysisPlan, chosen_plan, spans_periods
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.data.sample import CLUSTER
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import Trial
from crt_conformal.outlook.averages.contrast import Averages, Contrast, over_periods
from crt_conformal.outlook.averages.stepped_wedge import HistoryAverages
from crt_conformal.outlook.design import PATIENTS
from crt_conformal.outlook.held_out import HeldOut
from crt_conformal.outlook.model import Outlook
from crt_conformal.outlook.survival.horizon import by_horizon, known_by_horizon
from crt_conformal.outlook.verdict import Average

_Value = TypeVar("_Value")


def outlook(analysis: Analysis, horizon: float | None = None) -> Outlook:
    """The outlook from all the covariates, under the chosen plan. A patient's comes from `form_outlook`."""
    plan = chosen_plan(analysis)

    def make() -> Outlook:
        unfitted = Outlook(None, horizon, plan.average, plan.lost)
        return unfitted.fit(analysis.trial, earlier=earlier_visits(analysis).outcomes)

    return _cached(analysis, ("outlook", plan.average, plan.lost, horizon), make)


def effect(analysis: Analysis, plan: AnalysisPlan, subgroup: NamedSubgroup | None = None) -> Average:
    """The difference between the arms that a plan gives."""
    return contrast(analysis, plan, subgroup).average(plan.level)


def contrast(
    analysis: Analysis, plan: AnalysisPlan, subgroup: NamedSubgroup | None = None, others: bool = False
) -> Contrast:
    """The arms compared under a plan, with every average, whichever the plan names.

    With `others`, they are compared among all who are outside the subgroup.
    """

    def make() -> Contrast:
        parts = estimators(analysis, plan)
        masks = [_inside(each.trial, subgroup) for each in parts]
        if subgroup and not any(each.any() for each in masks):
            outlook(analysis).inside(subgroup.rule, subgroup.level)  # raises, and says why it is empty
        masks = [mask != others for mask in masks]
        if len(parts) > 1:
            return over_periods(list(zip(parts, masks, strict=True)), plan.adjusted)
        return parts[0].contrast(masks[0], plan.adjusted)

    whom = subgroup and (subgroup.rule, subgroup.level), others
    return _cached(analysis, ("contrast", replace(plan, average=PATIENTS), whom), make)


def estimators(analysis: Analysis, plan: AnalysisPlan) -> list[Averages]:
    """What works out a plan's averages: one for each period if it compares within them, or else just one."""
    if not spans_periods(analysis):
        return [outlook(analysis, plan.horizon).forecast_averages(plan.fills_lost)]
    outlook(analysis)  # an observational study is refused here
    if plan.within_periods:
        return [_in_period(each, plan.horizon) for each in periods.usable(analysis)]
    return [history(analysis, plan.horizon)]


def history(analysis: Analysis, horizon: float | None = None) -> HistoryAverages:
    """The mixed model of all periods, for an analysis that spans several."""

    def make() -> HistoryAverages:
        cells, rollout = all_periods.cells(analysis), analysis.rollout
        assert cells is not None and rollout is not None
        if horizon is not None:
            cells = all_periods.with_horizon(cells, horizon)
        return HistoryAverages(cells, rollout.is_crossover)

    return _cached(analysis, ("history", horizon), make)


def _in_period(period: Analysis, horizon: float | None) -> Averages:
    """One period's own averages, of its outcome or of the event by the horizon."""
    if horizon is None:
        return outlook(period).averages
    trial = period.trial
    return _cached(
        period,
        ("by the horizon", horizon),
        lambda: Averages(HeldOut(by_horizon(trial, horizon), known_by_horizon(trial, horizon))),
    )


def _cached(analysis: Analysis, key: Hashable, make: Callable[[], _Value]) -> _Value:
    """What `make` returns, cached for as long as the trial stays the same."""
    kept: dict[Hashable, Any] = analysis.remember(
        "averages", (analysis.trial_key, analysis.stands_alone), dict
    )
    if key not in kept:
        kept[key] = make()
    return kept[key]


def _inside(trial: Trial, subgroup: NamedSubgroup | None) -> np.ndarray:
    """A mask of the subgroup's patients. It may be empty in one period and not in the next."""
    if subgroup is None:
        return np.ones(trial.n_patients, bool)
    inside = Subgroup.parse(subgroup.rule).units(trial, subgroup.level)
    return inside[trial.sample.cluster] if subgroup.level == CLUSTER else inside
