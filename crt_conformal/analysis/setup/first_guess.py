"""Settings to start from: guessed from a file, carried along as roles change, or the example's."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.diagnostics.design import design_roles, stages_of_wedge
from crt_conformal.analysis.diagnostics.periods import changing_columns
from crt_conformal.analysis.results import plan
from crt_conformal.analysis.settings import (
    Display,
    Further,
    InputWords,
    Mapping,
    NamedSubgroup,
    OutcomeSettings,
    Settings,
)
from crt_conformal.analysis.setup.outcome_settings import proposals
from crt_conformal.analysis.setup.period_frames import proposed_baseline
from crt_conformal.data.arms import distinct_values, evident_control
from crt_conformal.data.cells import as_text, fold
from crt_conformal.data.columns import find_column, name_words, value_labels, variable_label
from crt_conformal.data.errors import InputError
from crt_conformal.data.guess.censoring import CENSORED, FollowUpTimes, status_roles
from crt_conformal.data.guess.design import EvidentDesign
from crt_conformal.data.guess.roles import main_roles
from crt_conformal.data.guess.selection import Judgement, Suitability, judge_columns, same_at_every_visit
from crt_conformal.data.guess.timing import is_later_visit
from crt_conformal.data.lineage import barred
from crt_conformal.data.prepare.visits import LongLayout, baseline_name, detect_long, visit_values
from crt_conformal.data.prepare.visits.times import rows_at
from crt_conformal.data.role_names import TIME
from crt_conformal.data.units import Clustering
from crt_conformal.locations import EXAMPLE

_DECIDE_THE_DESIGN = {"cluster", "arm", "rows_are_clusters", "design"}
_DECIDE_THE_ROLLOUT = {"cluster", "arm", "treated", "control", "time"}
_VISITS = re.compile(rf"(?!round){TIME.pattern}")
_DECIDE_THE_HORIZON = {"cluster", "arm", "treated", "control", "outcome", "per", "event", "competing"}
_SCALE = ("per", "outcome_type", "outcome_range", "event", "competing")


def layout(analysis: Analysis) -> LongLayout | None:
    return analysis.remember("layout", analysis.prepared_key, lambda: detect_long(analysis.prepared))


def guess(analysis: Analysis) -> None:
    """Replace the settings by those that the table suggests."""
    long = layout(analysis)
    roles = main_roles(analysis.prepared, long)
    analysis.settings = analysis.settings.unmapped()
    period = design_roles(analysis.prepared, Mapping(roles.cluster, roles.arm, roles.outcome))["time"]
    change_roles(
        analysis,
        True,
        cluster=roles.cluster,
        arm=roles.arm,
        **_outcome_roles(analysis, roles.outcome),
        patient=roles.patient,
        time=period or (long.time if long else None),
        pair=roles.pair,
        stratum=roles.stratum,
        rows_are_clusters=roles.rows_are_clusters,
    )


def _outcome_roles(analysis: Analysis, outcome: str | None) -> dict[str, Any]:
    """The guessed outcome, with its follow-up time if it is a status that would be misread alone."""
    frame, columns = analysis.prepared, analysis.profiles
    status = next((each for each in columns if each.name == outcome), None)
    time = status and FollowUpTimes(frame, columns).time_of(status)
    if status is None or time is None:
        return {"outcome": outcome}
    is_plain = set(distinct_values(frame, status.name)) in ({"0", "1"}, {"no", "yes"})
    roles = status_roles(frame, status.name, time.name)
    return {"outcome": outcome} if is_plain and not status.says(CENSORED) and "event" not in roles else roles


def change_roles(analysis: Analysis, suggest: bool, **roles: Any) -> None:
    """Set some roles, and bring the arms, visits, design, scale and covariates in line with them."""
    old, table = analysis.settings.mapping, analysis.prepared
    following = _as_guessed(table, old, roles) if suggest and roles.keys() & _DECIDE_THE_DESIGN else []
    taken = {roles.get(role) for role in ("arm", "outcome", "time", "per", "pair", "stratum")} - {None}
    displaced = [role for role in ("patient", "pair", "stratum") if getattr(old, role) in taken]
    analysis.remap(**dict.fromkeys(displaced) | roles)
    if "arm" in roles and not roles.keys() & {"treated", "control"}:
        analysis.remap(**_evident_arms(table, analysis.settings.mapping))
    if following:
        likely = design_roles(table, analysis.settings.mapping)
        followed = {role: likely[role] for role in following if likely[role] != getattr(old, role)}
        analysis.remap(**followed)
        roles = roles | followed
    _settle_times(analysis, old, roles)
    m = analysis.settings.mapping
    if m.outcome and (m.outcome, m.per) != (old.outcome, old.per):
        given = {role: roles[role] for role in _SCALE if role in roles}
        analysis.change("mapping", **proposals(table, m.outcome, **given))
    m, frame = analysis.settings.mapping, best_frame(analysis)
    wanted = suggested(analysis) if suggest else m.covariates
    # While the visits cannot be reshaped, the baseline outcome's column is absent but not gone.
    if not m.time or frame is not analysis.prepared:
        wanted = tuple(present_columns(frame, wanted))
    used = {*m.role_columns, *_related(analysis, frame)}
    if m.stratum in (analysis.settings.display.inputs or ()):  # an input is a covariate too
        used.discard(str(m.stratum))
    analysis.remap(covariates=tuple(name for name in dict.fromkeys(wanted) if name not in used))
    if suggest or roles.keys() & {"outcome", "time", "baseline"}:
        analysis.add_baseline_outcome()
    is_open = analysis.settings.display.horizon is None
    if is_open and roles.keys() & _DECIDE_THE_HORIZON and (horizon := suggested_horizon(analysis)):
        analysis.change("display", horizon=horizon)


def suggested_horizon(analysis: Analysis) -> float | None:
    """For an event with its follow-up time, the time by which its chance gives the verdict."""
    if not analysis.settings.mapping.per or analysis.problem:
        return None
    return plan.suggested_horizon(analysis)


def judgements(analysis: Analysis) -> dict[str, Judgement]:
    """For each column without a role, whether it is preselected, and why."""
    m = analysis.settings.mapping
    further = tuple((each.outcome, each.per) for each in analysis.settings.further.outcomes)
    key = analysis.frame_key, m.cluster, m.arm, m.outcome, m.role_columns, m.rows_are_clusters, further
    return analysis.remember("judgements", key, lambda: _judge(analysis))


def suggested(analysis: Analysis) -> tuple[str, ...]:
    return tuple(name for name, each in judgements(analysis).items() if each.verdict == Suitability.BEFORE)


def own_ticks(analysis: Analysis) -> dict[str, bool]:
    """Where the covariates depart from the suggestion."""
    chosen = set(present_columns(best_frame(analysis), analysis.settings.mapping.covariates))
    return {name: name in chosen for name in chosen ^ set(suggested(analysis))}


def apply_ticks(analysis: Analysis, ticks: dict[str, bool]) -> None:
    """The user's ticks and unticks over a fresh suggestion, so that the order of clicks cannot matter."""
    judged, first = judgements(analysis), best_frame(analysis).attrs.get("baseline_outcome")
    chosen = [name for name, each in judged.items() if ticks.get(name, each.verdict == Suitability.BEFORE)]
    stratum = analysis.settings.mapping.stratum
    if stratum and stratum in (analysis.settings.display.inputs or ()):  # an input is a covariate too
        chosen.append(stratum)
    related = _related(analysis, best_frame(analysis))
    chosen = [name for name in chosen if name not in related]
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
        about="Made-up adults with long-term pain, seen in primary care",
        good_name="much less pain",
    )
    side_effect = OutcomeSettings("soreness", "lower", outcome_name="muscle soreness", time_point="12 months")
    return Analysis(
        Source(EXAMPLE.name, EXAMPLE.read_bytes()),
        Settings(mapping=mapping, subgroups=subgroups, display=display, further=Further((side_effect,))),
    )


def _judge(analysis: Analysis) -> dict[str, Judgement]:
    m, frame, whole = analysis.settings.mapping, best_frame(analysis), analysis.prepared
    repeated, has_periods, is_rollout = None, False, False
    with suppress(InputError):
        has_periods, is_rollout = analysis.has_periods, analysis.rollout is not None
    if m.time and m.patient and not has_periods:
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
    further = [
        name for each in analysis.settings.further.outcomes for name in (each.outcome, each.per) if name
    ]
    # From a baseline visit, a further outcome's column holds its earlier value.
    outcomes = [] if frame.attrs.get("covariates_from_baseline") else present_columns(frame, further)
    judged = judge_columns(
        frame,
        cluster=cluster,
        arm=m.arm,
        outcome=m.outcome,
        taken=taken + outcomes,
        repeated=repeated,
        all_periods=whole if is_rollout else None,
    )
    usable = tuple(name for name in judged if judged[name].verdict < Suitability.LATER)
    reasons = dict.fromkeys(changing_columns(analysis, usable) if has_periods else (), "Changes over periods")
    judged |= {name: Judgement(Suitability.LATER, why) for name, why in reasons.items()}
    related = _related(analysis, frame)
    return judged | {
        name: Judgement(Suitability.UNUSABLE, f"It {related[name]}") for name in judged if name in related
    }


def _related(analysis: Analysis, frame: pd.DataFrame) -> dict[str, str]:
    """The columns behind a defined arm or outcome, and those made from one."""
    m, further = analysis.settings.mapping, analysis.settings.further.outcomes
    arm = present_columns(frame, filter(None, [m.arm]))
    outcomes = present_columns(frame, filter(None, [m.outcome, *(each.outcome for each in further)]))
    return barred(frame, next(iter(arm), None), *outcomes)


def _as_guessed(frame: pd.DataFrame, old: Mapping, roles: dict[str, Any]) -> list[str]:
    """The roles of the design about which the user has said nothing, so that they follow the others."""
    free = [role for role in ("pair", "stratum", "time") if role not in roles]
    likely = design_roles(frame, old) if free else {}
    # Patients' visits stay, whatever the cluster and the arm.
    has_visits = bool(old.time and old.patient)
    return [
        role for role in free if getattr(old, role) == likely[role] and not (role == "time" and has_visits)
    ]


def _settle_times(analysis: Analysis, old: Mapping, roles: dict[str, Any]) -> None:
    frame, m = analysis.prepared, analysis.settings.mapping
    times = _likely_visits(analysis, roles["time"]) if "time" in roles else {}
    if times and stages_of_wedge(frame, m):
        times = dict.fromkeys(times)  # they wait for the arm
    with suppress(InputError):  # the trial says what is wrong with its periods
        if rollout := analysis.rollout:
            if roles.keys() & _DECIDE_THE_ROLLOUT:
                times = {"baseline": proposed_baseline(frame, m, rollout), "follow_up": None}
            elif "outcome" in roles and m.baseline == proposed_baseline(frame, old, rollout):
                times = {"baseline": proposed_baseline(frame, m, rollout)}
    analysis.remap(**{name: value for name, value in times.items() if name not in roles})


def _evident_arms(frame: pd.DataFrame, m: Mapping) -> dict[str, str | None]:
    """The control and the treated arm, as far as their names or the stages of a stepped wedge tell."""
    names = distinct_values(frame, find_column(frame.columns, m.arm)) if m.arm else {}
    stages = EvidentDesign(frame, m).stages() if len(names) > 2 else None
    if stages and stages.has_evident_transition:
        return {"control": stages.names[0], "treated": stages.names[-1]}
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
    has_baseline = len(visits) > 1 and _could_be_baseline(analysis.prepared, str(time), visits[0])
    return {
        "baseline": as_text(visits[0]) if has_baseline else None,
        "follow_up": as_text(visits[-1]) if visits else None,
    }


def _could_be_baseline(frame: pd.DataFrame, time: str, first_visit: Any) -> bool:
    """Whether a file's earliest visit may precede randomization. It need not."""
    first = as_text(value_labels(frame, time).get(first_visit, first_visit))
    if first == "1":  # visits may be counted from the baseline, but surveys of a trial mostly from 0
        return bool(_VISITS.search(name_words(f"{time} {variable_label(frame, time)}")))
    return first == "0" or not (is_later_visit(first) or is_later_visit(f"{time} {first}"))
