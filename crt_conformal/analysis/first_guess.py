"""Settings to start from: guessed from a file, carried along as roles change, or the example's."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.cautions import likely_pair
from crt_conformal.analysis.settings import Display, InputWords, Mapping, NamedSubgroup, Settings
from crt_conformal.data.arms import distinct_values, evident_control
from crt_conformal.data.cells import as_text, fold
from crt_conformal.data.columns import find_column, value_labels
from crt_conformal.data.errors import InputError
from crt_conformal.data.guess.roles import main_roles
from crt_conformal.data.guess.selection import Judgement, Verdict, judge_columns, same_at_every_visit
from crt_conformal.data.guess.timing import is_later_visit
from crt_conformal.data.prepare.visits import LongLayout, baseline_name, detect_long, visit_values
from crt_conformal.data.prepare.visits.times import rows_at
from crt_conformal.data.units import Clustering
from crt_conformal.locations import EXAMPLE

_DECIDE_THE_PAIRS = {"cluster", "arm", "rows_are_clusters", "design"}


def layout(analysis: Analysis) -> LongLayout | None:
    return analysis.remember("layout", analysis.prepared_key, lambda: detect_long(analysis.prepared))


def guess(analysis: Analysis) -> None:
    long = layout(analysis)
    roles = main_roles(analysis.prepared, long)
    analysis.settings = analysis.settings.unmapped()
    change_roles(
        analysis,
        True,
        cluster=roles.cluster,
        arm=roles.arm,
        outcome=roles.outcome,
        patient=roles.patient,
        time=long.time if long else None,
        pair=roles.pair,
        rows_are_clusters=roles.rows_are_clusters,
    )


def change_roles(analysis: Analysis, suggest: bool, **roles: Any) -> None:
    """Set some roles, and bring the arms, visits, pairs and covariates in line with them."""
    old = analysis.settings.mapping
    follows_pairs = suggest and "pair" not in roles and roles.keys() & _DECIDE_THE_PAIRS
    has_own_pair = not follows_pairs or old.pair != likely_pair(analysis.prepared, old)
    taken = {roles.get(role) for role in ("arm", "outcome", "time", "per")} - {None}
    analysis.remap(**{role: None for role in ("patient", "pair") if getattr(old, role) in taken} | roles)
    if "arm" in roles and not roles.keys() & {"treated", "control"}:
        analysis.remap(**_evident_arms(analysis.prepared, roles["arm"]))
    if "time" in roles:
        analysis.remap(**{k: v for k, v in _likely_visits(analysis, roles["time"]).items() if k not in roles})
    if not has_own_pair:
        analysis.remap(pair=likely_pair(analysis.prepared, analysis.settings.mapping))
    m, frame = analysis.settings.mapping, best_frame(analysis)
    wanted = suggested(analysis) if suggest else m.covariates
    # While the visits cannot be reshaped, the baseline outcome's column is absent but not gone.
    if not m.time or frame is not analysis.prepared:
        wanted = tuple(present_columns(frame, wanted))
    analysis.remap(covariates=tuple(name for name in dict.fromkeys(wanted) if name not in m.role_columns))
    if suggest or roles.keys() & {"outcome", "time", "baseline"}:
        analysis.add_baseline_outcome()


def judgements(analysis: Analysis) -> dict[str, Judgement]:
    """For each column without a role, whether it is preselected, and why."""
    m = analysis.settings.mapping
    key = analysis.frame_key, m.cluster, m.arm, m.outcome, m.role_columns, m.rows_are_clusters
    return analysis.remember("judgements", key, lambda: _judge(analysis))


def suggested(analysis: Analysis) -> tuple[str, ...]:
    return tuple(name for name, each in judgements(analysis).items() if each.verdict == Verdict.BEFORE)


def own_ticks(analysis: Analysis) -> dict[str, bool]:
    """Where the covariates depart from the suggestion."""
    chosen = set(present_columns(best_frame(analysis), analysis.settings.mapping.covariates))
    return {name: name in chosen for name in chosen ^ set(suggested(analysis))}


def apply_ticks(analysis: Analysis, ticks: dict[str, bool]) -> None:
    """The user's ticks and unticks over a fresh suggestion, so that the order of clicks cannot matter."""
    judged, first = judgements(analysis), best_frame(analysis).attrs.get("baseline_outcome")
    chosen = [name for name, each in judged.items() if ticks.get(name, each.verdict == Verdict.BEFORE)]
    analysis.remap(covariates=tuple(sorted(chosen, key=lambda name: name != first)))


def best_frame(analysis: Analysis) -> pd.DataFrame:
    """A row for each patient if the settings allow that yet, and otherwise the table as it is."""
    try:
        return analysis.frame
    except InputError:
        return analysis.prepared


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
    display = Display(
        outcome_name="pain",
        unit="points",
        treated_name="the programme",
        control_name="usual care",
        time_point="12 months",
        good="<= 0.7 * pain_baseline",
        input_words=(InputWords("age", "Age (years)"),),
        trial_name="Simulated pain trial",
    )
    return Analysis(
        Source(EXAMPLE.name, EXAMPLE.read_bytes()),
        Settings(mapping=mapping, subgroups=subgroups, display=display),
    )


def _judge(analysis: Analysis) -> dict[str, Judgement]:
    m, frame, whole = analysis.settings.mapping, best_frame(analysis), analysis.prepared
    repeated = None
    if m.time and m.patient:
        patient = find_column(whole.columns, m.patient)
        key = analysis.prepared_key, patient
        repeated = analysis.remember("repeated", key, lambda: same_at_every_visit(whole, patient))
        if frame is whole and m.baseline:
            with suppress(InputError):
                frame = whole[rows_at(whole, find_column(whole.columns, m.time), m.baseline)]
                frame.attrs["covariates_from_baseline"] = True
    cluster, taken = m.cluster, list(m.role_columns)
    with suppress(InputError):
        if m.arm and (m.cluster_within or m.rows_are_clusters):
            units = Clustering.choose(frame, m.cluster, m.cluster_within, m.rows_are_clusters)
            frame, cluster = units.added_to(frame, find_column(frame.columns, m.arm)), units.column
    return judge_columns(frame, cluster=cluster, arm=m.arm, outcome=m.outcome, taken=taken, repeated=repeated)


def _evident_arms(frame: pd.DataFrame, column: str | None) -> dict[str, str | None]:
    names = distinct_values(frame, find_column(frame.columns, column)) if column else {}
    control = evident_control(names)
    others = [name for key, name in names.items() if key != control]
    return {
        "control": names[control] if control else None,
        "treated": others[0] if control and len(others) == 1 else None,
    }


def _likely_visits(analysis: Analysis, time: str | None) -> dict[str, str | None]:
    long, visits = layout(analysis), visit_values(analysis.prepared, time) if time else []
    if long and long.time == time:
        visits = [long.baseline, long.follow_up]
    has_baseline = len(visits) > 1
    if has_baseline:  # the earliest visit in the file may still come after the start
        first = as_text(value_labels(analysis.prepared, time).get(visits[0], visits[0]))
        has_baseline = not (is_later_visit(first) or is_later_visit(f"{time} {first}"))
    return {
        "baseline": as_text(visits[0]) if has_baseline else None,
        "follow_up": as_text(visits[-1]) if visits else None,
    }
