"""What one patient's answer draws on: several comparisons, behind one form that asks each input once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.patient.form import Known, Values
from crt_conformal.analysis.patient.inputs import Input
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.data.cells import as_text
from crt_conformal.data.covariates import UNSEEN
from crt_conformal.data.new_data import optional_column
from crt_conformal.outlook.forecasts.permutation import LEVEL


@dataclass(frozen=True)
class Standing:
    """What the trial establishes about one comparison, allowing for their number as Results does."""

    shown: bool  # an average effect, by its verdict
    varies: bool  # with something that the form asks
    unasked: tuple[str, ...]  # the columns with which it varies, and which the form does not ask


@dataclass(frozen=True, eq=False)
class Consultation:
    """The comparisons behind one patient's answer.

    `arms` has, for each treated arm, the outcome that leads and then the others at the same visit.
    """

    whole: Analysis
    arms: list[list[Analysis]]
    chosen: int

    @classmethod
    def of(cls, analysis: Analysis, whole: Analysis | None = None) -> Self:
        """The consultation in which `analysis`, a comparison of `whole`, leads."""
        made = comparisons(whole := whole or analysis)
        lead = next(each for each in made if _is_same(each.analysis, analysis))
        at_visit = [each for each in made if each.time == lead.time]
        leads = [each for each in at_visit if each.outcome == lead.outcome]
        arms = [
            [first.analysis]
            + [each.analysis for each in at_visit if each.treated == first.treated and each is not first]
            for first in leads
        ]
        return cls(whole, arms, leads.index(lead))

    @property
    def parts(self) -> list[Analysis]:
        return self.arms[self.chosen]

    @property
    def every_part(self) -> list[Analysis]:
        """Every arm's comparisons, with those that lead first."""
        return [parts[0] for parts in self.arms] + [each for parts in self.arms for each in parts[1:]]

    @cached_property
    def _asked(self) -> dict[str, tuple[Input, Analysis]]:
        """Each input, with the comparison in whose words and codes it is asked."""
        asked: dict[str, tuple[Input, Analysis]] = {}
        for part in self.every_part:
            for each in answers.inputs(part):
                asked.setdefault(each.column, (each, part))
        return asked

    @property
    def inputs(self) -> list[Input]:
        return [each for each, _ in self._asked.values()]

    @property
    def optional(self) -> set[str]:
        """The columns that only further outcomes need."""
        return set(self._asked).difference(*(parts[0].display.inputs or () for parts in self.arms))

    @property
    def outcome(self) -> Input:
        return answers.outcome_input(self.arms[0][0])

    def faults(self, values: Values, known: Known | None = None) -> list[tuple[Input, str]]:
        entries = [(each, values.get(each.column, np.nan)) for each in self.inputs]
        entries += [(self.outcome, known[1])] if known else []
        return [
            (each, kind) for each, value in entries if not np.isnan(value) and (kind := each.fault(value))
        ]

    def values_for(self, part: Analysis, values: Values) -> Values | None:
        """The values that one comparison needs, in its own codes. None if one was left empty."""
        columns = part.display.inputs or ()
        if not values.keys() >= set(columns):
            return None
        return {column: self.recoded(part, column, values[column]) for column in columns}

    def recoded(self, part: Analysis, column: str, value: float) -> float:
        """A value in one comparison's codes: a category's is its place among those of its own patients."""
        asked, own = (each.trial.coding_of(column).categories for each in (self._asked[column][1], part))
        if asked is None or own is None or not value >= 0:
            return value
        key = list(asked)[int(value)]
        return float(list(own).index(key) if key in own else UNSEEN)

    def values_in(self, row: pd.DataFrame, is_in_trial: bool = False) -> Values:
        """The inputs in one row of a file. A further outcome's baseline is left out unless it is known."""
        values: Values = {}
        for column, (_, part) in self._asked.items():
            source = _same_patient(part, row) if is_in_trial and column not in row else row
            found = optional_column(source, column) if len(source) else None
            value = float(part.trial.coding_of(column).read(source, found)[0]) if found else np.nan
            if column not in self.optional or not np.isnan(value):
                values[column] = value
        return values

    @cached_property
    def findings(self) -> list[effects.ComparisonResult]:
        return effects.findings(self.whole)

    def finding(self, part: Analysis) -> effects.ComparisonResult:
        return next(each for each in self.findings if _is_same(each.comparison.analysis, part))

    def standing(self, part: Analysis) -> Standing:
        if part.trial.is_constant:
            return Standing(False, False, ())
        finding = self.finding(part)
        variation, asked = effects.variation(part), set(part.display.inputs or ())
        tests = len(self.findings) - 1 if finding.comparison.number else 1
        if not variation.p_value * tests <= LEVEL:
            return Standing(finding.verdict.shown, False, ())
        modifiers = variation.effect_modifiers or part.trial.covariates
        unasked = tuple(each for each in modifiers if each not in asked)
        return Standing(finding.verdict.shown, len(unasked) < len(modifiers), unasked)


def _is_same(one: Analysis, other: Analysis) -> bool:
    return one.trial_key == other.trial_key


def _same_patient(part: Analysis, row: pd.DataFrame) -> pd.DataFrame:
    """A patient's row in another comparison: with a row for each visit, each has a table of its own."""
    frame, patient = part.frame, part.trial.patient
    if patient is None or patient not in row:
        return frame.head(0)
    keys = [each for each in (patient, part.trial.cluster) if each in row and each in frame]
    same = np.all([frame[each].map(as_text) == as_text(row[each].iloc[0]) for each in keys], axis=0)
    return frame[same] if same.sum() == 1 else frame.head(0)
