"""What each check found: a verdict, and then its evidence."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.checks import (
    ALL_CHECKS,
    CALIBRATION,
    CHECKS,
    COVARIATES,
    HOLD_OUT,
    SENSITIVITY,
    WIDTH,
    run_check,
)
from crt_conformal.data.errors import some
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.checks import check_words as words
from crt_conformal.present.checks.calibration import calibration
from crt_conformal.present.checks.check_words import TITLES
from crt_conformal.present.checks.hold_out import hold_out
from crt_conformal.present.checks.lengths import covariates, width
from crt_conformal.present.checks.seeds import sensitivity, sensitivity_by_unit, sensitivity_of
from crt_conformal.present.section import Section

__all__ = [
    "ALL_CHECKS", "CALIBRATION", "CHECKS", "COVARIATES", "HOLD_OUT", "SENSITIVITY", "TITLES", "WIDTH",
    "blind_spots", "check_section", "report_sections", "run_check", "sensitivity_by_unit", "sensitivity_of",
]  # fmt: skip
_SECTIONS = {
    HOLD_OUT: hold_out,
    CALIBRATION: calibration,
    WIDTH: width,
    COVARIATES: covariates,
    SENSITIVITY: sensitivity,
}


def check_section(analysis: Analysis, name: str) -> Section:
    return _SECTIONS[name](analysis)


def blind_spots(analysis: Analysis) -> Section:
    return Section(words.BLIND_SPOTS_TITLE, (words.blind_spots(analysis.trial.design == OBSERVATIONAL),))


def report_sections(analysis: Analysis) -> list[Section]:
    not_run = [name for name in CHECKS if name not in analysis.checks]
    found = [check_section(analysis, name) for name in ALL_CHECKS if name not in not_run]
    left_out = [f"Not run: {some([TITLES[name].lower() for name in not_run])}."] if not_run else []
    return [Section("Checks", (*blind_spots(analysis).paragraphs, *left_out)), *found]
