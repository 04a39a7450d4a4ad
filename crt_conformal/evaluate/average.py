"""The conventional summaries: average effects and the intracluster correlation."""

from dataclasses import dataclass

from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.data.trial import Trial
from crt_conformal.outlook.averages.contrast import Averages
from crt_conformal.outlook.averages.summaries import correlation_of
from crt_conformal.outlook.held_out import HeldOut


@dataclass(frozen=True)
class AverageEffect:
    """An unadjusted difference between the arms, with its confidence interval."""

    name: str
    estimate: float
    lower: float
    upper: float


def average_effects(trial: Trial, confidence: float = 0.95) -> tuple[AverageEffect, AverageEffect]:
    """The cluster-average effect, where clusters count equally, and the patient-average effect.

    They are those of `Outlook.average(adjusted=False)`, at any `confidence` and for any design.
    """
    averages = Averages(HeldOut(trial))
    means = averages.contrast(averages.everybody, adjusted=False).means

    def effect(name: str, level: str) -> AverageEffect:
        found = means[level].difference(trial.scale.high - trial.scale.low, confidence)
        return AverageEffect(name, found.estimate, found.lower, found.upper)

    return effect("Cluster-average", CLUSTER), effect("Patient-average", INDIVIDUAL)


def intracluster_correlation(trial: Trial) -> float:
    """The intracluster correlation, cut off at 0. NaN if the trial cannot show it.

    It comes from an analysis of variance within arms.
    """
    return correlation_of(trial).estimate
