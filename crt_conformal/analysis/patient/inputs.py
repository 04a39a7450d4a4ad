"""What a clinician is asked about a new patient: each input's words, its choices and its limits."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from crt_conformal.analysis.settings import Display, InputWords
from crt_conformal.analysis.setup.suggestions import AGE
from crt_conformal.data.cells import as_text
from crt_conformal.data.columns import name_words, variable_label
from crt_conformal.data.covariates import UNSEEN
from crt_conformal.data.guess.names import codes_in, input_label
from crt_conformal.data.prepare.period_rows import IS_CLUSTER_MEAN
from crt_conformal.data.trial import Trial
from crt_conformal.learners.covariate_terms import FEWEST_PATIENTS

FEWEST_NAMED = 10  # patients; a rarer category is offered only as one of the others
OTHER = "Any other"
IMPOSSIBLE, FAR, FRACTION, BEYOND = "impossible", "far", "fraction", "beyond"
_MOST_CHOICES, _FEW_CODES = 30, 4
_OLDEST = 120
_NO_AND_YES = ("No", "Yes")
_LABEL_AND_CHOICES = re.compile(r"([^:]+):(.+)")
_SEXES = (("Male", "Female"), ("Man", "Woman"), ("Boy", "Girl"))

Range = tuple[float, float]
_ANY: Range = (-math.inf, math.inf)


@dataclass(frozen=True)
class Input:
    """A number, or one of `choices`: words for each value as the models take it."""

    column: str
    label: str
    choices: dict[float, str] = field(default_factory=dict)
    seen: Range = _ANY  # in the trial, rounded outwards
    possible: Range = _ANY
    whole: bool = False
    # Why the models pass over it: too few patients differed from the rest, or had "Any other".
    is_ignored: bool = False
    ignores_others: bool = False

    @classmethod
    def of(cls, trial: Trial, column: str, display: Display, baseline: str | None) -> Self:
        coding = trial.coding_of(column)
        values = coding.read(trial.frame, column)
        counts = np.unique(values[~np.isnan(values)], return_counts=True)[1]
        rare = counts[counts < FEWEST_NAMED].sum() if coding.categories is not None else 0
        return replace(
            cls._worded(trial, column, display, baseline),
            is_ignored=bool(counts.sum() - counts.max(initial=0) < FEWEST_PATIENTS),
            ignores_others=bool(0 < rare < FEWEST_PATIENTS),
        )

    @classmethod
    def _worded(cls, trial: Trial, column: str, display: Display, baseline: str | None) -> Self:
        coding = trial.coding_of(column)
        own = _own_words(display, column)
        name, unit = display.outcome_name, f" ({display.unit})" if display.unit else ""
        is_baseline, is_age = column == baseline, bool(AGE.match(name_words(column)))
        label, attrs = input_label(trial.frame, column), trial.frame.attrs
        if is_baseline:
            label = f"{name[:1].upper()}{name[1:]} before treatment"
        elif attrs.get(IS_CLUSTER_MEAN) and column == attrs.get("baseline_outcome"):
            label = f"The cluster's mean {name} before treatment (not this patient's own)"
        values = coding.read(trial.frame, column)
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        named = codes_in(variable_label(trial.frame, column)) | coding.labels
        if coding.categories is not None:
            keys, named = list(coding.categories), coding.categories | named | codes_in(own.choices)
            common = distinct[counts >= FEWEST_NAMED].tolist()
            others = {float(UNSEEN): OTHER} if len(common) < len(distinct) else {}
            return cls(column, own.label or label, {code: named[keys[int(code)]] for code in common} | others)
        named |= codes_in(own.choices)
        if distinct.tolist() == [0, 1]:
            # A label of the user's own may be a question, such as "Is she a woman?".
            label, plain = _zero_and_one(label) if not (own.label or named) else (label, _NO_AND_YES)
            named = dict(zip("01", plain, strict=True)) | named
        if (
            len(distinct) <= _FEW_CODES
            and not is_baseline
            and (distinct % 1 == 0).all()
            and counts.min(initial=FEWEST_NAMED) >= FEWEST_NAMED
        ):
            named = {as_text(each): as_text(each) for each in distinct} | named
        if 0 < len(distinct) <= _MOST_CHOICES and all(as_text(each) in named for each in distinct):
            return cls(column, own.label or label, {each: named[as_text(each)] for each in distinct.tolist()})
        possible = (trial.scale.low, trial.scale.high) if is_baseline else _ANY
        if coding.low < possible[0] or coding.high > possible[1]:  # the same measure, on another scale
            possible = _ANY
        if is_age and name_words(column).endswith("age") and coding.low >= 0 and coding.high <= _OLDEST:
            possible = (0, _OLDEST)
        if math.isfinite(possible[1] - possible[0]):  # half a point means little until the scale is known
            unit = f" ({possible[0]:g} to {possible[1]:g})"
        if is_baseline:
            label += unit
        return cls(column, own.label or label, {}, _rounded(values, possible), possible)

    @classmethod
    def outcome(cls, trial: Trial, label: str, answers: tuple[str, str] | None) -> Self:
        if answers:
            return cls(trial.outcome, label, dict(zip((0.0, 1.0), answers, strict=True)))
        possible = trial.scale.low, trial.scale.high
        seen = _rounded(trial.sample.outcome, possible)
        return replace(cls(trial.outcome, label, {}, seen, possible), whole=trial.scale.traits.is_whole)

    def fault(self, value: float) -> str | None:
        """What is wrong with a value. Only one that is a little beyond the trial can still be answered."""
        if self.choices:
            return None
        (low, high), (least, most) = self.seen, self.possible
        if not (least <= value <= most and math.isfinite(value)):
            return IMPOSSIBLE
        if self.whole and value % 1:
            return FRACTION
        if not 2 * low - high <= value <= 2 * high - low:
            return FAR
        return None if low <= value <= high else BEYOND


def _own_words(display: Display, column: str) -> InputWords:
    """What the user has written for an input. A label can carry its choices: "Sex: 0 = Boy; 1 = Girl"."""
    own = next((each for each in display.input_words if each.column == column), InputWords(column))
    parts = _LABEL_AND_CHOICES.fullmatch(own.label)
    if parts and "=" in parts[2] and codes_in(parts[2].strip()):
        return InputWords(column, parts[1].strip(), own.choices or parts[2].strip())
    return own


def _zero_and_one(label: str) -> tuple[str, tuple[str, str]]:
    """The label and the two choices of a 0/1 column. "Female" says which code is which; "sex" does not."""
    for pair in _SEXES:
        if (named := label.capitalize()) in pair:
            return "Sex", (pair[named == pair[0]], named)
    if label.capitalize() in ("Sex", "Gender"):
        return f"{label} (the trial's code)", ("0", "1")
    return label, _NO_AND_YES


def _rounded(values: np.ndarray, possible: Range) -> Range:
    """The range, rounded outwards to about a tenth of itself, so that neither end is somebody's own value."""
    if np.isnan(values).all():
        return _ANY
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    rough = ((high - low) or abs(high) or 1) / 12
    power = 10 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= rough)
    low, high = round(math.floor(low / step) * step, 12), round(math.ceil(high / step) * step, 12)
    return max(float(low), possible[0]), min(float(high), possible[1])
