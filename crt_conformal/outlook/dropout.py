"""How badly the lost would have had to do for the trial to show nothing: the tipping point."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from crt_conformal.data.cells import is_missing, to_numbers
from crt_conformal.data.covariates import Covariate
from crt_conformal.data.identifiers import tidy_ids
from crt_conformal.data.sample import ARMS, CONTROL, TREATED, Sample
from crt_conformal.data.trial import Trial
from crt_conformal.outlook.average import REGRESSION, SCORE, Averages
from crt_conformal.outlook.jackknife import COLUMNS, Jackknife
from crt_conformal.outlook.regression import Rows, regress

_POINTS = 41


@dataclass(frozen=True, eq=False)
class Tipping:
    """The lost are filled in from similar patients of their arm. Then those of `arm` are moved by a shift.

    `point` is the least shift at which the average effect is no longer shown, in the outcome's unit; for
    yes/no that is a share of those lost. It is NaN if no effect was shown to begin with, infinite if nobody
    was lost, and 0 if filling in the lost is enough.
    """

    point: float
    lost: tuple[int, int]  # control, treated
    arm: int = TREATED  # the control arm only if the treated lost nobody
    direction: int = 0  # 1 if their outcomes are raised and -1 if lowered: always towards no effect
    expected: float = np.nan  # their mean outcome as filled in, before any shift
    is_possible: bool = False  # whether the outcome's range leaves room for `point`
    curve: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["shift", *COLUMNS]))

    @property
    def tipped(self) -> float:
        """Their mean outcome at the tipping point."""
        return self.expected + self.direction * self.point


def tipping_of(averages: Averages, level: str) -> Tipping:
    trial, quoted = averages.trial, averages.overall.average(level)
    lost = _lost_rows(trial)
    arms = trial.arms.code(lost[trial.arm]) if len(lost) else np.zeros(0, int)
    counts = int((arms == CONTROL).sum()), int((arms == TREATED).sum())
    if not (quoted.is_shown and len(lost)):
        return Tipping(np.inf if quoted.is_shown else np.nan, counts)
    arm = TREATED if counts[TREATED] else CONTROL
    direction = int(np.sign(quoted.estimate)) * (-1 if arm == TREATED else 1)
    filled, moved, expected = _filled_in(averages, _with_lost(trial, lost, arms), level, arm)

    def shifted(by: float) -> Jackknife:
        return Jackknife(filled.values + direction * by * moved.values, filled.load)

    agrees = filled.estimate * np.sign(quoted.estimate) > filled.margin()
    point = _first_crossing(filled, replace(moved, values=direction * moved.values)) if agrees else 0.0
    room = trial.scale.high - expected if direction > 0 else expected - trial.scale.low
    reach = 1.5 * point if 0 < point < np.inf else float(trial.sample.outcome.std())
    shifts = np.linspace(0, min(reach, room) if room > 0 else reach, _POINTS)
    found = [shifted(each).interval() for each in shifts]
    curve = pd.DataFrame({"shift": shifts} | {end: [getattr(each, end) for each in found] for end in COLUMNS})
    return Tipping(point, counts, arm, direction, expected, bool(point <= room and point < np.inf), curve)


def _first_crossing(start: Jackknife, slope: Jackknife) -> float:
    """The estimate is a line in the shift and its variance a parabola, so an end meets zero at a root."""
    line, changes = np.array([slope.estimate, start.estimate]), np.array([slope.changes, start.changes])
    products = np.outer(line, line) - start.multiplier() ** 2 * changes @ changes.T
    roots = np.roots([products[0, 0], 2 * products[0, 1], products[1, 1]])
    return float(min((each.real for each in roots if abs(each.imag) <= 1e-6 * each.real), default=np.inf))


def _filled_in(
    averages: Averages, sample: Sample, level: str, arm: int
) -> tuple[Jackknife, Jackknife, float]:
    """The effect with the lost filled in, its change for a shift of 1 in `arm`, and their mean as filled in.

    A filled-in outcome is a sum of its columns times its arm's slopes. So the effect is the same sum of the
    effects on those columns, and both can be had without each unit.
    """
    how, seen = averages.adjustment(averages.everybody), ~np.isnan(sample.outcome)
    rows = Rows.of(sample, np.ones(len(seen), bool), level)
    lines, offset = np.empty((len(seen), 0)), np.zeros(len(seen))
    if how.kind == REGRESSION:
        lines = averages.terms(sample.covariates)[:, how.columns]
    elif how.kind == SCORE:
        offset = averages.held_out.whole.at(sample.covariates).mean(axis=0)
        offset[seen] = np.asarray(how.score)[sample.row[seen]]
    offset += _stratum_levels(rows, seen, np.column_stack([rows.arm, lines]), sample.outcome - offset)
    outcome, columns = (
        np.where(seen, sample.outcome - offset, 0),
        np.column_stack([np.ones(len(seen)), lines]),
    )
    gone, moved = [~seen & (rows.arm == each) for each in ARMS], ~seen & (rows.arm == arm)
    slopes = [_own_regression(rows, seen & (rows.arm == each), lines, outcome) for each in ARMS]
    targets = np.column_stack([moved, outcome, *(columns * each[:, None] for each in gone)])
    effects, load = regress(rows, np.column_stack([rows.arm, lines]), targets)
    filled = effects[:, 0, 1] + (effects[:, 0, 2:] * np.hstack(slopes)).sum(axis=1)
    expected = np.average((offset + columns @ slopes[arm][0])[moved], weights=rows.weight[moved])
    scale = averages.trial.scale
    return (
        Jackknife(filled, load),
        Jackknife(effects[:, 0, 0], load),
        float(np.clip(expected, scale.low, scale.high)),
    )


def _own_regression(rows: Rows, kept: np.ndarray, lines: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """The jackknife's values by the intercept and the slopes."""
    own = replace(rows.take(kept), stratum=np.zeros(int(kept.sum()), int))
    slopes = regress(own, lines[kept], outcome[kept, None], has_focus=False)[0][:, :, 0]
    means = own.means(np.column_stack([outcome[kept], lines[kept]]))
    return np.column_stack([means[:, 0] - (means[:, 1:] * slopes).sum(axis=1), slopes])


def _stratum_levels(rows: Rows, seen: np.ndarray, columns: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """For each row, learned from both arms. A stratum in which nobody stayed is at the average."""
    stayed = rows.take(seen)
    if not rows.stratum.any():
        return np.zeros(len(seen))
    rest = outcome[seen] - columns[seen] @ regress(stayed, columns[seen], outcome[seen, None])[0][0, :, 0]
    rest -= np.average(rest, weights=stayed.weight)
    levels = np.zeros(rows.stratum.max() + 1)
    levels[stayed.stratum] = rest - stayed.within_strata(rest[:, None])[:, 0]
    return levels[rows.stratum]


def _lost_rows(trial: Trial) -> pd.DataFrame:
    """A row with a total or time of zero had nothing to lose."""
    lost = trial.frame.head(0) if trial.lost is None else trial.lost
    return lost[to_numbers(lost[trial.ratio.per])[0] != 0] if trial.ratio and len(lost) else lost


def _with_lost(trial: Trial, lost: pd.DataFrame, arms: np.ndarray) -> Sample:
    """The lost have NaN as their outcome. For the others, `row` is their place in the trial's sample."""
    sample = trial.sample
    codes, ids = pd.factorize(np.append(sample.cluster_ids[sample.cluster], tidy_ids(lost[trial.cluster])))

    def sets(column: str | None) -> np.ndarray | None:
        if column is None:
            return None
        cells = pd.concat([trial.frame[column].iloc[sample.row], lost[column]], ignore_index=True)
        named = pd.Series(tidy_ids(cells).astype(object)).mask(is_missing(cells))
        numbers = pd.factorize(named.groupby(codes).transform("first"))[0]
        return np.where(numbers < 0, len(numbers) + codes, numbers)

    exposure = None
    if trial.ratio and sample.exposure is not None:
        own = to_numbers(lost[trial.ratio.per])[0]
        exposure = np.append(
            sample.exposure, np.where(np.isfinite(own) & (own > 0), own, sample.exposure.mean())
        )
    covariates = np.array([_read(each, lost) for each in trial.coding]).reshape(-1, len(lost)).T
    return Sample.sorted_from(
        np.vstack([sample.covariates, covariates]),
        sample.is_category,
        np.append(sample.outcome, np.full(len(lost), np.nan)),
        np.append(sample.arm, arms),
        np.ones(len(codes)),
        codes,
        np.asarray(ids),
        sets(trial.pair),
        sets(trial.stratum),
        exposure,
    )


def _read(covariate: Covariate, lost: pd.DataFrame) -> np.ndarray:
    """These rows were never checked, so a cell that is no number counts as unknown."""
    if covariate.categories is not None:
        return covariate.read(lost, covariate.column)
    numbers = to_numbers(covariate.with_codes(lost[covariate.column]))[0]
    return np.where(np.isfinite(numbers), numbers, np.nan)
