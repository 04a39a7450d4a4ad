"""The content of the files that a result writes: the report, one page, and the calculator."""

from pathlib import Path

import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Question
from crt_conformal.analysis.patient import calculator as form
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.api.checking import position_of
from crt_conformal.api.listeners import Listener
from crt_conformal.api.tables import fit_averages
from crt_conformal.data.errors import InputError, quote, require_choice, some
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.calculator import words
from crt_conformal.present.calculator.page import calculator_page
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.conformal.intervals import Intervals, interval_levels
from crt_conformal.present.documents import report
from crt_conformal.present.patient import forecast

NewData = tuple[pd.DataFrame, Question] | None


def require_calculator_ending(path: Path) -> None:
    require_choice("calculator's ending", path.suffix.lower(), (".html", ".htm"))


def require_report_ending(path: Path, is_one_page: bool) -> None:
    ending = path.suffix.lower()
    if ending in (".docx", ".xlsx") and is_one_page:
        raise InputError("One page for a patient or cluster is a PDF. Give a name that ends in .pdf.")
    if ending in (".doc", ".odt", ".rtf"):
        raise InputError("For a word processor, give a name that ends in .docx.")
    if ending in (".xls", ".ods", ".csv"):
        raise InputError("For the report's tables as a spreadsheet, give a name that ends in .xlsx.")


def whole_report(whole: Analysis, ending: str, listener: Listener) -> bytes:
    """For Word, as a workbook, or else as a PDF."""
    if whole.trial.design != OBSERVATIONAL:
        fit_averages(whole, listener)
    listener.announce("Writing the report", len(comparisons(whole)) + len(whole.each_period()))
    if ending == ".docx":
        return report.word_report(whole)
    if ending == ".xlsx":
        return report.report_workbook(whole)
    return report.trial_report(whole)


def intervals_of(analysis: Analysis, level: str, new: NewData) -> Intervals:
    """Those of the new data if there is any, and else the trial's own."""
    return Intervals.of_new(analysis, new[0], level, new[1]) if new else Intervals.of_trial(analysis, level)


def one_page(whole: Analysis, analysis: Analysis, unit: str | None, level: str, new: NewData) -> bytes:
    """A PDF for one patient or cluster of the comparison `analysis`."""
    found = intervals_of(analysis, level, new)
    position = position_of(unit, found.names, level)
    if level == CLUSTER:
        has_patients = INDIVIDUAL in interval_levels(analysis)
        patients = intervals_of(analysis, INDIVIDUAL, new) if has_patients else None
        answer = Answer.for_cluster(found, position, patients)
    else:
        frame = new[0] if new else analysis.frame
        answer = Answer.for_patient(found, position, analysis.trial, frame)
        answer = answer.with_forecast(analysis, frame, whole)
    return report.one_page(analysis, answer, whole)


def calculator(whole: Analysis, listener: Listener) -> bytes:
    """The page, after an account of what it holds."""
    form.inputs(whole)  # refused before anything is fitted
    fit_averages(whole, listener)
    page = calculator_page(whole)
    listener.tell(*_suggestions(whole), *words.for_everybody(whole), *words.unnamed_codes(whole))
    listener.tell("The file contains the following.", *words.contents(whole), words.AGGREGATE)
    if draft := words.draft_warning(whole):
        listener.warn(draft)
    return page


def _suggestions(analysis: Analysis) -> list[str]:
    given, notes = analysis.settings.display, []
    if given.inputs is None:
        columns = analysis.display.inputs or ()
        asked = some(map(quote, columns), len(columns)) or "nothing"
        notes.append(f"Without --inputs, the form asks for {asked}.")
    if given.good is None:
        good = forecast.good_definition(analysis) or "The page gives expected outcomes, and no chances."
        notes.append(f"No --good was given. {good}")
    return notes
