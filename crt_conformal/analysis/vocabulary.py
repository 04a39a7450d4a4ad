"""The trial's own names and units, and rounding that never makes an interval look surer than it is."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from crt_conformal.analysis.rates import Rate, counted_name
from crt_conformal.analysis.settings import Display
from crt_conformal.conformal.tables import TOTAL
from crt_conformal.data.cells import as_number, fold
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, NOUNS, Sample
from crt_conformal.data.trial import OBSERVATIONAL, Trial

MINUS = "\N{MINUS SIGN}"
PERCENTAGE_POINTS = "percentage points"
_YES_OR_NO = ("yes", "no", "y", "n", "true", "false")


@dataclass(frozen=True)
class Terms:
    """The words, unit and rounding of an outcome at one level.

    Numbers are shown multiplied by `factor`: 100 for a share, 1,000 or so for a rate.
    """

    level: str
    outcome: str
    arms: tuple[str, str]
    better: str | None = None
    unit: str = ""
    digits: int = 1
    factor: float = 1
    answers: tuple[str, str] | None = None  # a binary outcome's no and yes
    total: bool = False
    important: float | None = None
    observational: bool = False
    is_ratio: bool = False  # the outcome is per total or person-time

    @classmethod
    def of(cls, trial: Trial, display: Display, level: str) -> Self:
        scale, sample = trial.scale, trial.sample
        control, treated = (
            given or (default if fold(name) in _YES_OR_NO else _word_for(name, default))
            for given, name, default in zip(
                (display.control_name, display.treated_name),
                trial.arms.names,
                ("Control", "Treatment"),
                strict=True,
            )
        )
        total = level == CLUSTER and display.summary == TOTAL
        rate = None if total else Rate.of(trial, display.unit)
        percent = rate.is_share if rate else scale.traits.is_chance and level == CLUSTER and not total
        factor = 100 if percent else 1
        unit = display.unit if scale.traits.has_unit else ""
        if rate:
            factor, unit = rate.factor, rate.unit
        # One row's own rate can be wild, where it was followed for a day.
        spread = _spread_of_rates(sample) if rate else sample.outcome.std()
        spread *= factor * (sample.sizes.mean() if total else 1)
        whole = percent or (level == INDIVIDUAL and scale.traits.is_whole)
        name = display.outcome_name or str(trial.outcome)
        name = counted_name(name) if rate and not percent else name
        answers = None
        if scale.names:
            answers = _word_for(scale.names[0], "no"), _word_for(scale.names[1], "yes")
        return cls(
            level=level,
            outcome=" at ".join(filter(None, [name, display.time_point])),
            arms=(control, treated),
            better=scale.better,
            unit=PERCENTAGE_POINTS if percent else unit,
            digits=0 if whole else max(0, 1 - math.floor(math.log10(spread or 10))),
            factor=factor,
            answers=answers,
            total=total,
            # It is a difference for one patient or in a mean: it says nothing of a total or of a yes/no.
            important=None
            if total or (scale.traits.is_chance and level == INDIVIDUAL)
            else display.important,
            observational=trial.design == OBSERVATIONAL,
            is_ratio=rate is not None,
        )

    @property
    def is_percent(self) -> bool:
        """Whether a level is a percentage, and a difference in percentage points."""
        return self.factor == 100 and self.unit == PERCENTAGE_POINTS

    @property
    def noun(self) -> str:
        return NOUNS[self.level]

    @property
    def is_yes_no(self) -> bool:
        return self.answers is not None

    @property
    def has_three_effects(self) -> bool:
        """Whether an effect is one of three possibilities, as a patient's on a yes/no outcome is."""
        return self.is_yes_no and self.level == INDIVIDUAL

    def nearest(self, values: ArrayLike) -> np.ndarray:
        return np.round(np.multiply(values, self.factor), self.digits) + 0.0

    def down(self, values: ArrayLike) -> np.ndarray:
        """Round a lower end down. One just above zero keeps a digit, so that it still excludes zero."""
        shown = np.asarray(values, dtype=float) * self.factor
        with np.errstate(divide="ignore", invalid="ignore"):
            digits = np.where(shown > 0, np.maximum(self.digits, -np.floor(np.log10(shown))), self.digits)
        return np.floor(shown * 10.0**digits + 1e-9) / 10.0**digits + 0.0

    def up(self, values: ArrayLike) -> np.ndarray:
        return 0.0 - self.down(-np.asarray(values, dtype=float))

    def text(self, shown: ArrayLike, signed: bool = False) -> str:
        """The text of a number that has been rounded already."""
        number = float(np.asarray(shown))
        size = abs(number)
        digits = f"{size:,.{self.digits}f}" if round(size, self.digits) == size else f"{size:g}"
        sign = "+" if signed and number > 0 else ""
        if number < 0:
            sign = MINUS
        return sign + ("∞" if math.isinf(size) else digits)

    def span(self, lower: float, upper: float, signed: bool = True) -> str:
        return f"{self.text(self.down(lower), signed)} to {self.text(self.up(upper), signed)}"

    def with_unit(self, text: str) -> str:
        """A difference with its unit."""
        return f"{text} {self.unit}".strip()

    def as_level(self, text: str) -> str:
        """An outcome itself with its unit: "45%", where a difference is in percentage points."""
        return f"{text}%" if self.is_percent else self.with_unit(text)


def entry_factor(trial: Trial) -> int:
    """By what a typed difference is divided: that of a yes/no outcome is entered in percentage points."""
    return trial.scale.traits.factor


def shown_factor(trial: Trial) -> int:
    """By what a mean, or a difference between means, is multiplied on screen."""
    return rate.factor if (rate := Rate.of(trial)) else entry_factor(trial)


def _spread_of_rates(sample: Sample) -> float:
    exposure = np.asarray(sample.exposure)
    rates = np.bincount(sample.cluster, sample.outcome * exposure) / np.bincount(sample.cluster, exposure)
    return float(rates.std() or sample.outcome.std())


def _word_for(name: str, default: str) -> str:
    """A bare code such as 1 or True is no name."""
    return name if np.isnan(as_number(name)) and name not in ("True", "False") else default
