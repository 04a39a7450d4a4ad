"""Settings to start from: guessed from a file, carried along as roles change, or the example's."""

from collections.abc import Iterable

import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Display, Mapping, NamedSubgroup, Settings
from crt_conformal.data.arms import distinct_values, evident_control
from crt_conformal.data.cells import as_text, fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError
from crt_conformal.data.guess import guess_roles, suggest_covariates
from crt_conformal.data.prepare.visits import LongLayout, baseline_name, detect_long, visit_values
from crt_conformal.locations import EXAMPLE


def layout(analysis: Analysis) -> LongLayout | None:
    return analysis.remember("layout", analysis.settings.reading, lambda: detect_long(analysis.table.frame))


def guess(analysis: Analysis) -> None:
    roles, long = guess_roles(analysis.table.frame), layout(analysis)
    analysis.settings = Settings(reading=analysis.settings.reading)
    time = long.time if long else None
    change_roles(
        analysis,
        True,
        cluster=roles.cluster,
        arm=roles.arm,
        outcome=roles.outcome,
        patient=roles.patient,
        time=time,
    )


def change_roles(analysis: Analysis, suggest: bool, **roles: str | None) -> None:
    """Set some roles, and bring the arms, visits and covariates in line with them."""
    analysis.remap(**roles)
    if "arm" in roles:
        analysis.remap(**_evident_arms(analysis.table.frame, roles["arm"]))
    if "time" in roles:
        analysis.remap(**_likely_visits(analysis, roles["time"]))
    m, frame = analysis.settings.mapping, best_frame(analysis)
    wanted = m.covariates
    if suggest:
        wanted = suggest_covariates(frame, cluster=m.cluster, arm=m.arm, outcome=m.outcome, patient=m.patient)
    # While the visits cannot be reshaped, the baseline outcome's column is absent but not gone.
    if not m.time or frame is not analysis.table.frame:
        wanted = tuple(present_columns(frame, wanted))
    analysis.remap(covariates=tuple(name for name in dict.fromkeys(wanted) if name not in m.role_columns))
    if suggest or roles.keys() & {"outcome", "time", "baseline"}:
        analysis.add_baseline_outcome()


def best_frame(analysis: Analysis) -> pd.DataFrame:
    """A row for each patient if the settings allow that yet, and otherwise the file as it is."""
    try:
        return analysis.frame
    except InputError:
        return analysis.table.frame


def present_columns(frame: pd.DataFrame, names: Iterable[str]) -> list[str]:
    known = set(map(fold, frame.columns))
    return list(dict.fromkeys(find_column(frame.columns, name) for name in names if fold(name) in known))


def fits(settings: Settings, frame: pd.DataFrame) -> bool:
    """Whether the settings name columns, and the table has them all."""
    m = settings.mapping
    named = set(map(fold, m.role_columns + m.covariates))
    made = [baseline_name(m.outcome)] if m.time and m.outcome else []
    return bool(named) and named <= set(map(fold, [*frame.columns, *made]))


def example() -> Analysis:
    covariates = ("pain_baseline", "age", "sex", "bmi", "depression", "setting")
    mapping = Mapping(
        "clinic",
        "arm",
        "pain_12m",
        covariates,
        "patient_id",
        "Pain programme",
        "Usual care",
        (0.0, 10.0),
        "lower",
    )
    subgroups = (
        NamedSubgroup("Severe pain", "pain_baseline >= 7"),
        NamedSubgroup("Aged 65 or more", "age >= 65"),
    )
    display = Display(outcome_name="pain at 12 months", unit="points")
    return Analysis(
        Source(EXAMPLE.name, EXAMPLE.read_bytes()),
        Settings(mapping=mapping, subgroups=subgroups, display=display),
    )


def _evident_arms(frame: pd.DataFrame, column: str | None) -> dict[str, str | None]:
    names = distinct_values(frame, column) if column else {}
    control = evident_control(names)
    others = [name for key, name in names.items() if key != control]
    return {
        "control": names[control] if control else None,
        "treated": others[0] if control and len(others) == 1 else None,
    }


def _likely_visits(analysis: Analysis, time: str | None) -> dict[str, str | None]:
    long, visits = layout(analysis), visit_values(analysis.table.frame, time) if time else []
    if long and long.time == time:
        visits = [long.baseline, long.follow_up]
    return {
        "baseline": as_text(visits[0]) if len(visits) > 1 else None,
        "follow_up": as_text(visits[-1]) if visits else None,
    }
