"""How badly the lost would have had to do for the trial to show nothing: the tipping point."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from crt_conformal.data.sample import CONTROL, TREATED
from crt_conformal.outlook.averages.contrast import Averages, has_ratio
from crt_conformal.outlook.averages.estimate import Estimate
from crt_conformal.outlook.averages.imputation import FilledAverages, lost_rows
from crt_conformal.outlook.verdict import COLUMNS, Verdict

_POINTS, _HALVINGS = 41, 20


@dataclass(frozen=True, eq=False)
class Tipping:
    """The tipping point for the lost, and what lies behind it.

    The lost are filled in as `FilledAverages` does it. Then those of `arm` are moved by a shift.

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
        """The mean outcome of the lost at the tipping point."""
        return self.expected + self.direction * self.point


def tipping_of(averages: Averages, level: str, filled: Averages | None = None) -> Tipping:
    """The tipping point of the verdict that `averages` gives. `filled` has the lost filled in."""
    trial, verdict = averages.held_out.trial, Verdict(averages.overall.average(level))
    lost = lost_rows(trial)
    arms = trial.arms.code(lost[trial.arm]) if len(lost) else np.zeros(0, int)
    counts = int((arms == CONTROL).sum()), int((arms == TREATED).sum())
    if not (verdict.shown and len(lost)):
        return Tipping(np.inf if verdict.shown else np.nan, counts)
    if not isinstance(filled, FilledAverages):
        filled = FilledAverages(averages.held_out)
    arm = TREATED if counts[TREATED] else CONTROL
    direction = -verdict.direction if arm == TREATED else verdict.direction
    start = filled.overall.means[level].effect
    slope = filled.effect_of_shift(level, arm) * direction

    def shifted(by: float) -> Estimate:
        contributions = start.contributions + by * slope.contributions
        return replace(start, value=start.value + by * slope.value, contributions=contributions)

    still_shown = Verdict(filled.overall.average(level)).direction == verdict.direction
    point = _first_crossing(start, slope) if still_shown else 0.0
    expected = float(np.clip(filled.mean_of_lost(level, arm), trial.scale.low, trial.scale.high))
    room = trial.scale.high - expected if direction > 0 else expected - trial.scale.low
    if still_shown and has_ratio(trial):
        point = min(point, _exact_tipping(filled, level, arm, direction, min(point, room)))
    reach = 1.5 * point if 0 < point < np.inf else float(trial.sample.outcome.std())
    shifts = np.linspace(0, min(reach, room) if room > 0 else reach, _POINTS)
    found = [shifted(each).interval() for each in shifts]
    curve = pd.DataFrame({"shift": shifts} | {end: [getattr(each, end) for each in found] for end in COLUMNS})
    return Tipping(point, counts, arm, direction, expected, bool(point <= room and point < np.inf), curve)


def _exact_tipping(filled: FilledAverages, level: str, arm: int, direction: int, most: float) -> float:
    """The least shift up to `most` that undoes the exact test, which a verdict on few events needs too."""
    means = filled.overall.means[level]
    is_nearly_all = filled.trial.scale.traits.is_chance and means.opposite.has_few_events
    if not (means.has_few_events or is_nearly_all) or np.isinf(most):
        return np.inf

    def is_shown(shift: float) -> bool:
        shifted = filled.events_after_shift(level, arm, direction * shift)
        found = -shifted.opposite.exact_direction() if is_nearly_all else shifted.exact_direction()
        return found == np.sign(means.effect.value)

    if is_shown(most):
        return np.inf
    if not is_shown(0.0):
        return 0.0
    low, high = 0.0, most
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_shown(middle) else (low, middle)
    return high


def _first_crossing(start: Estimate, slope: Estimate) -> float:
    """The least shift at which an end meets zero. The estimate is linear in it, the variance quadratic."""
    line = np.array([slope.value, start.value])
    contributions = np.array([slope.contributions, start.contributions])
    products = np.outer(line, line) - start.multiplier() ** 2 * contributions @ contributions.T
    roots = np.roots([products[0, 0], 2 * products[0, 1], products[1, 1]])
    return float(min((each.real for each in roots if abs(each.imag) <= 1e-6 * each.real), default=np.inf))
