"""An analysis's average effects, and what a trial's paper reports beside them.

Where clusters change arm, averages and arms' summaries are over all the periods that have both arms.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.analysis import periods
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import Comparison, comparisons
from crt_conformal.analysis.drivers import subgroups_by
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.data.sample import CLUSTER, CONTROL, INDIVIDUAL, TREATED
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import Trial
from crt_conformal.outlook import summaries
from crt_conformal.outlook.average import DIFFERENCE, Contrast, has_ratio, over_periods
from crt_conformal.outlook.design import LEVEL_OF
from crt_conformal.outlook.dropout import Tipping
from crt_conformal.outlook.horizon import usual_horizon
from crt_conformal.outlook.jackknife import CONFIDENCE
from crt_conformal.outlook.jackknife import Average as Average
from crt_conformal.outlook.model import Outlook
from crt_conformal.outlook.summaries import ArmSummary
from crt_conformal.outlook.variation import Variation

_MOST_DRIVERS = 2


@dataclass(frozen=True)
class Split:
    """The average effect in a subgroup and in everybody else. `difference` is the first less the second."""

    inside: Average
    outside: Average
    difference: Average  # its `p_value` is the test that the two are the same
    patients: tuple[int, int]  # inside, outside


@dataclass(frozen=True, eq=False)
class Finding:
    """One comparison's result. `p_value` and `shown` allow for the number of further comparisons."""

    comparison: Comparison
    average: Average
    arms: tuple[ArmSummary, ArmSummary]
    p_value: float
    shown: bool


def outlook(analysis: Analysis) -> Outlook:
    """From all the covariates. The chances come from `form_outlook`."""
    weighting = analysis.settings.display.average
    return analysis.remember(
        "outlook", (analysis.trial_key, weighting), lambda: Outlook(weighting=weighting).fit(analysis.trial)
    )


def form_outlook(analysis: Analysis) -> Outlook:
    """It asks only for the form's inputs, and its expected effects average to the effect that is quoted."""
    display, by = analysis.display, horizon(analysis)
    good = None if by else display.good or None  # by a horizon, the direction says what is good
    return analysis.remember(
        "form outlook",
        (analysis.trial_key, display.inputs, good, by, display.average),
        lambda: Outlook(good, by, display.average).fit(analysis.trial, display.inputs or ()),
    )


def horizon(analysis: Analysis) -> float | None:
    """For an event with its follow-up time: the time by which it is counted, chosen or suggested."""
    usual = analysis.remember(
        "horizon",
        analysis.trial_key,
        lambda: usual_horizon(analysis.trial) if analysis.trial.is_censored else None,
    )
    chosen = analysis.settings.display.horizon
    return usual if usual is None or chosen is None else chosen


def quoted_level(analysis: Analysis) -> str:
    """The row of `averages` that gives the verdict."""
    return LEVEL_OF[outlook(analysis).weighting]


def averages(
    analysis: Analysis, subgroup: NamedSubgroup | None = None, adjusted: bool = True, scale: str = DIFFERENCE
) -> pd.DataFrame:
    """As `Outlook.average`."""
    return _contrast(analysis, subgroup, adjusted).table(scale)


def average(
    analysis: Analysis, subgroup: NamedSubgroup | None = None, adjusted: bool = True, scale: str = DIFFERENCE
) -> Average:
    """The one to quote: patients count equally, or clusters if `Display.average` says so."""
    return _contrast(analysis, subgroup, adjusted).average(quoted_level(analysis), scale)


def by_period(analysis: Analysis, adjusted: bool = True) -> dict[str, Average]:
    """Each period's own average, earliest first. Empty unless clusters change arm."""
    return {str(each.period): average(each, adjusted=adjusted) for each in periods.usable(analysis)}


def averages_disagree(analysis: Analysis) -> bool:
    """Whether counting patients equally and counting clusters equally lead to different verdicts."""
    contrast = _contrast(analysis, None, True)
    found = (contrast.average(level) for level in (CLUSTER, INDIVIDUAL))
    return len({np.sign(each.estimate) if each.is_shown else 0 for each in found}) > 1


def ratio(analysis: Analysis, adjusted: bool = True) -> Average | None:
    """Of risks, counts or rates. None for a measurement."""
    return average(analysis, None, adjusted, "ratio") if has_ratio(analysis.trial) else None


def number_needed(analysis: Analysis, adjusted: bool = True) -> Average | None:
    """The patients, or with `per` the total or time, to treat for one event more or fewer.

    None for a measurement, and where the difference's interval takes in zero.
    """
    return summaries.number_needed(average(analysis, None, adjusted)) if has_ratio(analysis.trial) else None


def arms(analysis: Analysis) -> tuple[ArmSummary, ArmSummary]:
    """Control and treated, as observed."""
    trials = [each.trial for each in _parts(analysis)]
    return ArmSummary.of(trials, CONTROL), ArmSummary.of(trials, TREATED)


def correlation(analysis: Analysis) -> Average:
    """The intracluster correlation; with periods, in `analysis.period`. NaN where each row is a cluster."""
    return summaries.correlation_of(analysis.trial)


def beside_complement(analysis: Analysis, subgroup: NamedSubgroup) -> Split:
    """Everybody else includes those for whom the rule cannot tell."""
    level = quoted_level(analysis)
    inside, outside = (_contrast(analysis, subgroup, True, others) for others in (False, True))
    return Split(
        inside.average(level),
        outside.average(level),
        (inside.means[level].effect - outside.means[level].effect).interval(),
        (sum(inside.facts["patients"]), sum(outside.facts["patients"])),
    )


def responders(analysis: Analysis, adjusted: bool = True) -> Average | None:
    """The gain in the share with a good result. None without one, and where no chances are given."""
    if periods.no_forecast(analysis) or form_outlook(analysis).rule is None:
        return None
    return Average.of(form_outlook(analysis).responders(adjusted).loc[quoted_level(analysis)])


def tipping(analysis: Analysis) -> Tipping | None:
    """None where the verdict is a mean over periods."""
    return outlook(analysis).tipping() if len(_parts(analysis)) == 1 else None


def findings(whole: Analysis) -> list[Finding]:
    """The primary comparison, which stands on its own, and then the further ones by Holm's method."""
    made = comparisons(whole)
    found = [average(each.analysis) for each in made]
    p_values = [found[0].p_value, *summaries.holm(np.array([each.p_value for each in found[1:]])).tolist()]
    return [
        Finding(comparison, effect, arms(comparison.analysis), p_value, p_value < 1 - CONFIDENCE)
        for comparison, effect, p_value in zip(made, found, p_values, strict=True)
    ]


def variation(analysis: Analysis) -> Variation:
    """With periods, in `analysis.period`."""
    return analysis.remember("variation", outlook(analysis), outlook(analysis).variation)


def driver_subgroups(analysis: Analysis) -> list[NamedSubgroup]:
    """Where variation is found, the kinds of patient or cluster that show it. The clearest come first."""
    drivers = variation(analysis).drivers[:_MOST_DRIVERS]
    return [each for column in drivers for each in subgroups_by(analysis.trial, column)]


def _parts(analysis: Analysis) -> list[Analysis]:
    return periods.usable(analysis) or [analysis]


def _contrast(
    analysis: Analysis, subgroup: NamedSubgroup | None, adjusted: bool, others: bool = False
) -> Contrast:
    def make() -> Contrast:
        outlooks = [outlook(each) for each in _parts(analysis)]
        masks = [_inside(each.trial, subgroup) for each in outlooks]
        if subgroup and not any(each.any() for each in masks):
            outlooks[0].inside(subgroup.rule, subgroup.level)  # raises, and says why it is empty
        parts = [(each.averages, mask != others) for each, mask in zip(outlooks, masks, strict=True)]
        if len(parts) > 1:
            return over_periods(parts, adjusted)
        return parts[0][0].contrast(parts[0][1], adjusted)

    kept: dict[object, Contrast] = analysis.remember("averages", analysis.trial_key, dict)
    key = subgroup and (subgroup.rule, subgroup.level), adjusted, others, analysis.rollout is None
    if key not in kept:
        kept[key] = make()
    return kept[key]


def _inside(trial: Trial, subgroup: NamedSubgroup | None) -> np.ndarray:
    """It may be empty in one period and not in the next."""
    if subgroup is None:
        return np.ones(trial.n_patients, bool)
    inside = Subgroup.parse(subgroup.rule).units(trial, subgroup.level)
    return inside[trial.sample.cluster] if subgroup.level == CLUSTER else inside
