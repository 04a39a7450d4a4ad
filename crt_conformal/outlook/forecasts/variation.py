"""Whether some kinds of patient gain more than others, and the average effect in each third."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.learners.additive import IDENTITY
from crt_conformal.learners.covariate_terms import round_step, tidy
from crt_conformal.outlook.averages.contrast import Averages
from crt_conformal.outlook.forecasts.permutation import LEVEL, evidence_of_variation
from crt_conformal.outlook.held_out import HeldOut
from crt_conformal.outlook.verdict import COLUMNS

THIRDS = (1, 2, 3)
# Each fold helps to rank the others. That can double the variance of a third's distance from the whole
# average, which is two thirds of the variance of its effect.
_WIDENING = np.sqrt(5 / 3)


@dataclass(frozen=True)
class Cutoffs:
    """An expected effect's third: 2 from `low` to `high`, and 1 or 3 beyond.

    The third beyond `high` is 3, unless `lower_is_better`. Where a third is empty, its cutoff is infinite.
    """

    low: float
    high: float
    lower_is_better: bool

    def third(self, effect: np.ndarray) -> np.ndarray:
        side = (effect > self.high).astype(int) - (effect < self.low)
        return 2 - side if self.lower_is_better else 2 + side


@dataclass(frozen=True, eq=False)
class Variation:
    """The test for effect modification, and the average effect in each third of expected benefit.

    `thirds` has the average effect, its 95% interval and the patients; third 1 should gain least.

    `p_value` is NaN where the test could not be run.

    A yes/no outcome or a count varies only if it does so both as a difference and as a ratio (of odds, or of
    means). `follows_risk` says that the difference varies, though one ratio for everybody could explain it.
    """

    p_value: float
    thirds: pd.DataFrame
    cutoffs: Cutoffs
    drivers: tuple[str, ...]  # the released name of `effect_modifiers`
    tested: bool  # false with no usable covariate, or with one cluster in an arm
    follows_risk: bool

    @property
    def effect_modifiers(self) -> tuple[str, ...]:
        """Where variation is found, the covariates that show it, the clearest first."""
        return self.drivers

    @property
    def found(self) -> bool:
        return self.p_value <= LEVEL

    @property
    def by_thirds(self) -> bool:
        """Whether to quote a patient their third's average, and not the whole trial's."""
        ends = self.cutoffs.third(np.array([-np.inf, np.inf])).tolist()
        reachable = sorted({*ends, *([2] if self.cutoffs.low < self.cutoffs.high else [])})
        return (
            self.found
            and len(reachable) > 1
            and bool(np.isfinite(self.thirds.loc[reachable, COLUMNS]).all(axis=None))
        )


def variation_in(
    held_out: HeldOut, averages: Averages, cutoffs: Cutoffs, level: str = INDIVIDUAL
) -> Variation:
    """Test for effect modification, and estimate the effect in each third."""
    trial = held_out.trial
    links = dict.fromkeys([IDENTITY, held_out.whole.link.name])
    evidence = [evidence_of_variation(held_out.training, link) for link in links]
    p_value, modifiers = max(each.p_value for each in evidence), evidence[-1].modifiers
    third = _held_out_thirds(held_out, cutoffs.lower_is_better)
    effects = [averages.contrast(third == each, adjusted=True).average(level) for each in THIRDS]
    thirds = pd.DataFrame(
        [(each.estimate, each.lower, each.upper) for each in effects],
        index=pd.Index(THIRDS, name="third"),
        columns=COLUMNS,
    ).assign(patients=[int((third == each).sum()) for each in THIRDS])
    if (thirds["patients"] > 0).sum() > 1:
        widest = trial.scale.high - trial.scale.low
        for end in ("lower", "upper"):
            widened = thirds["estimate"] + _WIDENING * (thirds[end] - thirds["estimate"])
            thirds[end] = thirds[end].where(np.isinf(thirds[end]), widened.clip(-widest, widest))
    names = tuple(trial.coding[place].column for place in modifiers) if p_value <= LEVEL else ()
    follows_risk = evidence[0].p_value <= LEVEL < p_value
    return Variation(p_value, thirds, cutoffs, names, tested=bool(modifiers), follows_risk=follows_risk)


def cutoffs_of(held_out: HeldOut, lower_is_better: bool) -> Cutoffs:
    """Round numbers between the thirds of the trial's expected effects. Equal effects stay together."""
    control, treated = held_out.whole.at(held_out.trial.sample.covariates)
    grain = _grain(held_out)
    distinct, places = np.unique(np.round((treated - control) / grain), return_inverse=True)
    values = distinct * grain
    third = _third_among(np.arange(len(distinct)), places)

    def between(below: np.ndarray) -> float:
        if below.all() or not below.any():
            return np.inf if below.all() else -np.inf
        last, first = values[below][-1], values[~below][0]
        step = round_step(max((first - last) / 2, np.std(treated - control) / 200))
        return tidy(round((last + first) / 2 / step) * step)

    return Cutoffs(between(third < 2), between(third < 3), lower_is_better)


def _grain(held_out: HeldOut) -> float:
    """Effects closer than this differ only by rounding."""
    outcome = held_out.trial.sample.outcome
    return float(1e-9 * outcome.std() + 1e-12 * np.abs(outcome).max()) or 1.0


def _third_among(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Each value's third of `reference`, by the middle rank of its ties."""
    ordered = np.sort(reference)
    rank = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / 2
    return 1 + (rank > len(ordered) / 3).astype(int) + (rank >= 2 * len(ordered) / 3)


def _held_out_thirds(held_out: HeldOut, lower_is_better: bool) -> np.ndarray:
    """Each patient's third by a model that never saw their cluster, so that no third is picked for its luck.

    Where that model expects one effect for all, those with the worst outlook are taken to have most to gain.
    """
    sign, grain = -1 if lower_is_better else 1, _grain(held_out)
    third = np.empty(held_out.expected.shape[1], int)
    for fold, model in zip(held_out.folds, held_out.models, strict=True):
        own, reference = held_out.expected[:, fold], model.at(held_out.reference)
        benefits = [sign * np.round((treated - control) / grain) for control, treated in (own, reference)]
        if np.ptp(np.quantile(benefits[1], [0.05, 0.95])) <= 1:
            benefits = [-sign * np.round(control / grain) for control, _ in (own, reference)]
        third[fold] = _third_among(*benefits)
    return third
