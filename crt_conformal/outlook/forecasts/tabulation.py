"""Filling in the table of chances from a trial."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from crt_conformal.data.sample import ARMS
from crt_conformal.learners.covariate_terms import FEWEST_PATIENTS, round_step, tidy
from crt_conformal.learners.expected import ExpectedOutcomes
from crt_conformal.outlook import design
from crt_conformal.outlook.forecasts.chances import ChanceTable, Rows, cuts_at
from crt_conformal.outlook.forecasts.good_result import GoodResult
from crt_conformal.outlook.forecasts.residuals import Errors, ResidualCases
from crt_conformal.outlook.forecasts.targeting import averaging_to
from crt_conformal.outlook.held_out import HeldOut, evenly

_STEPS = (
    100,
    50,
    25,
    20,
    10,
    5,
    2,
    1,
    1 / 2,
    1 / 3,
    1 / 4,
    1 / 5,
    1 / 6,
    1 / 7,
    1 / 8,
    1 / 10,
    1 / 20,
    1 / 100,
)
_MOST_CUTS, _MOST_CASES = 36, 40_000
_DIGITS = 3
_FINE_STEP = 0.25  # of the mean error; reading along a line then moves a chance by about 4 in 100 at most
_ARMS_DIFFER = 0.01  # the p-value below which each arm gets a table of its own


class Tabulation:
    """Makes the table of chances from a trial's held-out errors.

    `shares` gives each arm's share with a good result, as it is quoted. The chances average to those.
    """

    def __init__(
        self, held_out: HeldOut, good: GoodResult, shares: Callable[[], tuple[float, float]] | None = None
    ) -> None:
        self._shares = shares
        self.held_out, self.good, trial = held_out, good, held_out.trial
        self._sample, self._scale = trial.sample, trial.scale
        self.thresholds = good.thresholds(trial.frame)[trial.sample.row]
        outcome = trial.sample.outcome
        self._step = 1.0 if trial.scale.traits.is_whole else _step_of(outcome)
        # Many patients at an extreme show a floor or a ceiling, declared or not.
        self._low, self._high = (
            float(seen if (outcome == seen).sum() >= max(FEWEST_PATIENTS, len(outcome) / 100) else declared)
            for seen, declared in ((outcome.min(), trial.scale.low), (outcome.max(), trial.scale.high))
        )

    @cached_property
    def whole(self) -> ChanceTable:
        """The table from all the trial's patients."""
        return self.table(np.ones(len(self.thresholds), bool))

    @cached_property
    def good_results(self) -> np.ndarray:
        """1 or 0 for each patient, or NaN. An event by a horizon may be a pseudo-value, which is kept."""
        if not self._scale.traits.is_chance:
            return self.good.met(self._sample.outcome, self.thresholds)
        if_no, if_yes = (
            self.good.met(np.full(len(self.thresholds), each), self.thresholds) for each in (0, 1)
        )
        return if_no + (if_yes - if_no) * self._sample.outcome

    def table(self, kept: np.ndarray, model: ExpectedOutcomes | None = None) -> ChanceTable:
        """The table from a mask of patients.

        `model` gives their expected outcomes, and is by default the whole trial's.
        """
        table, sample = self._from_errors(kept), self._sample
        known = ~np.isnan(self.thresholds)
        if self._shares is None or self._scale.traits.is_chance or not (kept & known).any():
            return table
        shares, weights = np.array(self._shares()), self.held_out.weights
        for arm in ARMS:  # without a fold, each share moves as the observed one does
            own = known & (sample.arm == arm)
            if (own & kept).any():
                part, whole = (
                    np.average(self.good_results[at], weights=weights[at]) for at in (own & kept, own)
                )
                shares[arm] += part - whole
        rows = np.flatnonzero(kept & known)
        rows = rows[evenly(len(rows), _MOST_CASES)]
        counting = design.counting_weights(sample.cluster, None, self.held_out.level)[rows]
        expected = (model or self.held_out.whole).at(sample.covariates[rows])
        return averaging_to(table, shares, expected, self.thresholds[rows], counting)

    def _from_errors(self, kept: np.ndarray) -> ChanceTable:
        above = self.good.better == "higher"
        if self._scale.traits.is_chance:  # the expected outcome is the chance of a 1
            return ChanceTable(0.0, 1.0, 1.0, (0.0,), (0.0, 1.0), ((1.0, 0.0),), ((1.0, 0.0),), above)
        cases = self._cases.take(np.flatnonzero(kept)[evenly(int(kept.sum()), _MOST_CASES)])
        unit = float(self._sample.outcome.std())
        pooled = Errors(cases, self._step, unit)
        cuts, gaps, usual = self._axes(cases, unit)
        rows = self._rows(pooled, cuts, gaps, usual)
        step, excess = self._reading(cases)

        def written(axis: np.ndarray) -> tuple[float, ...]:
            return tuple(tidy(round(each, 12)) if excess else each for each in axis.tolist())

        shared = ChanceTable(
            self._low, self._high, step, written(cuts + excess), written(gaps - excess), rows, rows, above
        )
        known = cases.open
        misfit = _arms_differ(known.at_most - pooled.at_most(known.expected, known.cut), known)
        if not (misfit or _arms_differ(pooled.size_of(cases), cases)):
            return shared
        control, treated = (
            self._rows(Errors(cases.take(cases.arm == arm), self._step, unit), cuts, gaps, usual)
            for arm in ARMS
        )
        separate = replace(shared, control=control, treated=treated)
        # Only the good results themselves can justify chances that run against the expected effect.
        expected, thresholds = self.held_out.levelled[:, kept], self.thresholds[kept]
        return separate if misfit or not separate.against(expected, thresholds, by=0).any() else shared

    @cached_property
    def _cases(self) -> ResidualCases:
        sample, thresholds = self._sample, self.thresholds
        is_open = (thresholds >= self._low) & (thresholds < self._high)
        return ResidualCases(
            self.held_out.in_own_arm(self.held_out.levelled),
            sample.outcome,
            np.where(is_open, cuts_at(thresholds, self._step), np.nan),
            (sample.outcome <= thresholds).astype(float),
            sample.arm,
            sample.cluster,
            self.held_out.weights,
        )

    def _reading(self, cases: ResidualCases) -> tuple[float, float]:
        """The table's step, and how far a threshold usually lies above the possible outcome below it.

        A threshold that follows a baseline would jump from one possible outcome to the next, and the chance
        with it. A step of 0 reads along a line instead, where that costs the trial's patients little: all
        their thresholds lie alike between two outcomes, or the outcomes lie close together.
        """
        thresholds = self.thresholds[~np.isnan(self._cases.cut)]
        if not (self._step and self.good.column and len(thresholds)):
            return self._step, 0.0
        parts = (thresholds - cuts_at(thresholds, self._step)) / self._step
        usual = np.median(parts)
        if np.mean(np.abs(parts - usual) < 0.01) < 0.95:
            if self._step > _FINE_STEP * np.abs(cases.outcome - cases.expected).mean():
                return self._step, 0.0
            usual = parts.mean()
        return 0.0, float(round(usual, 2) * self._step)

    def _axes(self, cases: ResidualCases, unit: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cuts, the gaps, and the gap that is usual at each cut."""
        error = max(np.abs(cases.outcome - cases.expected).mean(), 1e-6 * unit)
        cases = cases.open
        if not len(cases.cut):
            middle = np.array(
                [tidy(round(self._sample.outcome.mean() / round_step(unit)) * round_step(unit))]
            )
            return middle, _round_marks(np.linspace(-5, 5, 41) * error, error / 100), np.zeros(1)
        low, high = _inner_range(cases.cut)
        if self.good.column is None:
            cuts = np.array([tidy(low) if self._step else self.good.offset])
        elif self._step and (high - low) / self._step < _MOST_CUTS - 0.5:
            cuts = np.array([tidy(each) for each in np.arange(low, high + self._step / 2, self._step)])
        else:
            cuts = _round_marks(_marks(cases.cut, 12), error / 20)
        gap = cases.expected - cases.cut
        low, high = _inner_range(gap)
        margin = np.linspace(0, 4 * error, 7)[1:]
        marks = [_marks(gap, 16), low - margin, high + margin, np.linspace(-3, 3, 13) * error]
        apart = cases.cut - cases.cut.mean()
        slope = apart @ gap / (apart @ apart + 1e-6 * error**2)
        return (
            cuts,
            _round_marks(np.concatenate(marks), error / 100),
            gap.mean() + slope * (cuts - cases.cut.mean()),
        )

    def _rows(self, errors: Errors, cuts: np.ndarray, gaps: np.ndarray, usual: np.ndarray) -> Rows:
        rows = []
        for cut, anchor in zip(cuts, np.abs(gaps - usual[:, None]).argmin(axis=1), strict=True):
            row = errors.at_most(cut + gaps, np.full(len(gaps), cut))
            # A higher expected outcome never makes a low one likelier. Mend outwards from where the data are.
            row[anchor:] = np.minimum.accumulate(row[anchor:])
            row[anchor::-1] = np.maximum.accumulate(row[anchor::-1])
            rows.append(tuple(row.round(_DIGITS).tolist()))
        return tuple(rows)


def _step_of(outcome: np.ndarray) -> float:
    """The distance between the values of a scale, allowing for a few prorated scores; 0 if there is none."""
    values = outcome[outcome != 0]
    values = values[evenly(len(values), 5000)]
    for step in _STEPS:
        steps = values / step
        on_it = (np.abs(steps - steps.round()) < 1e-4) & (steps.round() != 0)
        if on_it.mean() >= 0.95 and step <= np.ptp(outcome):
            return float(step)
    return 0.0


def _inner_range(values: np.ndarray) -> tuple[float, float]:
    """The lowest and highest values, without the few most extreme patients."""
    ordered, spared = np.sort(values), min(len(values) // 40, FEWEST_PATIENTS // 2)
    return ordered[spared], ordered[-1 - spared]


def _marks(values: np.ndarray, count: int) -> np.ndarray:
    """Points for an axis: close together where the patients are, and never far apart."""
    low, high = _inner_range(values)
    return np.append(
        np.quantile(values.clip(low, high), np.linspace(0, 1, count)), np.linspace(low, high, count)
    )


def _round_marks(marks: np.ndarray, finest: float) -> np.ndarray:
    """The marks, each rounded as coarsely as the distance to its neighbours allows."""
    marks = np.unique(marks)
    room = np.gradient(marks) if len(marks) > 1 else np.array([20 * finest])
    steps = [round_step(max(each, finest)) for each in room]
    return np.unique([tidy(round(mark / step) * step) for mark, step in zip(marks, steps, strict=True)])


def _arms_differ(values: np.ndarray, cases: ResidualCases) -> bool:
    """Whether the arms' means of `values` clearly differ, by a t test that allows for clusters."""
    from scipy.special import stdtr

    means, variances, counts = [], [], []
    for own in (cases.arm == arm for arm in ARMS):
        counts.append(len(np.unique(cases.cluster[own])))
        if counts[-1] < 3 or own.sum() < 3 * FEWEST_PATIENTS:
            return False
        shares = cases.weights[own] / cases.weights[own].sum()
        means.append(shares @ values[own])
        totals = np.bincount(cases.cluster[own], shares * (values[own] - means[-1]))
        variances.append(totals @ totals * counts[-1] / (counts[-1] - 1))
    distance = abs(means[1] - means[0]) / np.sqrt(sum(variances) + 1e-5)
    return bool(2 * stdtr(min(counts) - 1, -distance) < _ARMS_DIFFER)
