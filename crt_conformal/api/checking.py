"""The checks of an analysis, run in turn and gathered for reading."""

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.api.listeners import Listener
from crt_conformal.api.printing import section_text
from crt_conformal.api.text import printable
from crt_conformal.data.errors import InputError, quote, some
from crt_conformal.data.sample import NOUNS
from crt_conformal.present import checks
from crt_conformal.present.charts.calibration import CalibrationChart
from crt_conformal.present.conformal.intervals import Intervals
from crt_conformal.present.section import Section


class CheckTables(dict[str, pd.DataFrame]):
    """Each check's table, by the check's name. It prints as the text that `crt-conformal check` gives."""

    text = ""

    def __repr__(self) -> str:
        return printable(self.text)


def run_checks(
    analysis: Analysis, names: tuple[str, ...], repeats: int, unit: str | None, level: str, listener: Listener
) -> CheckTables:
    """`unit` is the ID of a patient or cluster at `level`, whose sensitivity to the seed is wanted."""
    position = None
    if unit is not None:
        if checks.SENSITIVITY not in names or level not in analysis.levels:
            raise InputError("--id needs the sensitivity check, and a --level that the file has rows for.")
        position = position_of(unit, Intervals.of_subgroup(analysis, level, None).names, level)
    found = CheckTables()
    found.text = section_text(checks.blind_spots(analysis))
    for name in names:
        checks.run_check(analysis, name, repeats, listener.progress(checks.TITLES[name]))
        section = checks.check_section(analysis, name)
        found[name] = analysis.checks[name].copy() if name in analysis.checks else _table_of(section)
        found.text += section_text(section)
        if name == checks.SENSITIVITY and position is not None:
            row = checks.sensitivity_by_unit(analysis, level).iloc[position]
            found.text += checks.sensitivity_of(level, row) + "\n"
    return found


def position_of(wanted: str | None, known: list[str], level: str) -> int:
    """Where a patient or cluster is among the `known` names. A lone one needs no naming."""
    if wanted is None and len(known) == 1:
        return 0
    for name in (wanted, f"in row {wanted}"):
        if name in known:
            return known.index(name)
    raise InputError(
        f"Name one {NOUNS[level]} with --id: {some(map(quote, known))}. "
        "Use --level to choose between patients and clusters."
    )


def _table_of(section: Section) -> pd.DataFrame:
    if isinstance(section.chart, CalibrationChart):
        return section.chart.table()
    return pd.DataFrame() if section.table is None else section.table
