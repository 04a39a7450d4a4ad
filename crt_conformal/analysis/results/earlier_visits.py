"""The outcome at the visits before the one that is analysed, from which the lost are filled in."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.setup import preparing
from crt_conformal.data.arms import value_key
from crt_conformal.data.cells import as_text, fold
from crt_conformal.data.columns import find_column, name_words
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.guess.timing import Timing
from crt_conformal.data.notes import warning
from crt_conformal.data.prepare.visits.reshape import marks_repeating_rows
from crt_conformal.data.prepare.visits.times import rows_at, visit_values
from crt_conformal.outlook.averages.imputation import lost_rows

_MIDWAY = re.compile(r" ?\b(mid ?(line|term|point|way)?|interim)\b ?")


@dataclass(frozen=True, eq=False)
class EarlierVisits:
    """The outcomes at earlier visits.

    `outcomes` has a column for each visit, earliest first, and the index of the analysis's `frame`.
    """

    outcomes: pd.DataFrame
    notes: tuple[str, ...] = ()  # about the visits that could not be read


def earlier_visits(analysis: Analysis) -> EarlierVisits:
    """The outcome at each earlier visit. There are no visits if nobody was lost.

    They come from a file with a row for each visit, or from columns such as "pain_6m".
    """
    return analysis.remember("earlier visits", analysis.trial_key, lambda: _read_all(analysis))


def _read_all(analysis: Analysis) -> EarlierVisits:
    outcomes, notes = {}, []
    is_of_one_visit = not preparing.summary_of_visits(analysis.prepared, analysis.settings.mapping)
    if len(lost_rows(analysis.trial)) and is_of_one_visit and not analysis.has_periods:
        is_long = analysis.settings.mapping.time is not None
        for name in _visits_before(analysis) if is_long else _columns_before(analysis):
            try:
                outcomes[name] = _at_visit(analysis, name) if is_long else _in_column(analysis, name)
            except InputError as error:
                text = f"The earlier visit {quote(name)} is not used to fill in the lost. {error}"
                notes.append(warning("earlier visit", text))
    return EarlierVisits(pd.DataFrame(outcomes, index=analysis.frame.index), tuple(notes))


def _visits_before(analysis: Analysis) -> list[str]:
    """The visits before the one analysed, without the baseline if that is a covariate already."""
    mapping, frame = analysis.settings.mapping, analysis.prepared
    time = find_column(frame.columns, mapping.time)
    analysed, visits = rows_at(frame, time, mapping.follow_up), []
    for visit in visit_values(frame, time):
        if (rows_at(frame, time, visit) & analysed).any():
            break
        visits.append(as_text(visit))
    if analysis.frame.attrs.get("baseline_outcome") in analysis.trial.covariates:
        return [each for each in visits if value_key(each) != value_key(mapping.baseline)]
    return visits


def _columns_before(analysis: Analysis) -> list[str]:
    """The columns that hold the same measure under an earlier time's name.

    An outcome whose name has no time is taken to be the last.
    """
    frame, mapping = analysis.prepared, analysis.settings.mapping
    outcome, timing = find_column(frame.columns, mapping.outcome), Timing(frame)
    stem = timing.stem(outcome)
    family = [name for name in frame.columns if timing.stem(name) == stem]
    midway = [name for name in frame.columns if _MIDWAY.subn("", name_words(name)) == (stem, 1)]
    by_text = {as_text(name): name for name in family}
    in_order = [
        by_text[as_text(each)] for each in visit_values(pd.DataFrame({"name": list(by_text)}), "name")
    ]
    if name_words(outcome) != stem:
        in_order = in_order[: in_order.index(outcome)]
    taken = set(map(fold, (*mapping.role_columns, *analysis.trial.covariates)))
    return [name for name in dict.fromkeys([*in_order, *midway]) if fold(name) not in taken]


def _at_visit(analysis: Analysis, visit: str) -> np.ndarray:
    """Each patient's outcome at one visit.

    Every reshaping has a row for each patient of the file, in the same order.
    """
    mapping, ratio = analysis.settings.mapping, analysis.trial.ratio
    frame, roles = analysis.prepared, set(map(fold, mapping.role_columns))
    needed = [name for name in frame.columns if fold(name) in roles or marks_repeating_rows(name)]
    rows = preparing.one_row_each(frame[needed], replace(mapping, baseline=None, follow_up=visit))
    outcome = find_column(rows.columns, mapping.outcome)
    return ratio.read(rows, outcome, ratio.per) if ratio else analysis.trial.scale.read(rows, outcome)


def _in_column(analysis: Analysis, column: str) -> np.ndarray:
    trial = analysis.trial
    return (trial.ratio.events if trial.ratio else trial.scale).read(analysis.frame, column)
