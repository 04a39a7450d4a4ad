import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.checks import USUAL_REPEATS, splits_at_random
from crt_conformal.data.sample import NOUNS
from crt_conformal.present import checks, summaries
from crt_conformal.present.checks.check_words import CHECK_PURPOSES
from crt_conformal.ui import gates
from crt_conformal.ui.reporting.jobs import CheckJob, drop_stale, latest
from crt_conformal.ui.widgets import controls, messages, views
from crt_conformal.ui.workspace import workspace

PLAN = "Plan a trial"
TABS = {
    checks.HOLD_OUT: "Coverage",
    checks.CALIBRATION: "Chances",
    checks.WIDTH: "Width",
    checks.COVARIATES: "Covariates",
    checks.SENSITIVITY: "Seed",
}

current = workspace()


@st.fragment(run_every=0.5)
def watch(job: CheckJob, name: str) -> None:
    if not job.is_running:
        st.rerun()
    st.progress(job.share, "Running. You can leave this screen: the result will be kept.")
    st.button("Stop", key=f"stop {name}", on_click=job.stop)


def check(analysis: Analysis, name: str) -> None:
    st.subheader(checks.TITLES[name])
    if name == checks.CALIBRATION:
        views.section(checks.check_section(analysis, name), heading=False)
        return
    job = latest(current.jobs, analysis, name)
    if job and job.is_running:
        watch(job, name)
        return
    if job and job.problem:
        messages.error(job.problem)
    is_done = name in analysis.checks
    if is_done:
        views.section(checks.check_section(analysis, name), heading=False)
    else:
        messages.say(CHECK_PURPOSES[name])
    if is_done and name == checks.SENSITIVITY:
        sensitivity_of_one(analysis)
    row = st.container(horizontal=True, vertical_alignment="bottom")
    is_asked = row.button("Run again" if is_done else "Run this check", key=f"run {name}")
    repeats = repeats_for(analysis, name, row)
    if is_asked:
        current.jobs.append(CheckJob(analysis, name, repeats))
        st.rerun()


def repeats_for(analysis: Analysis, name: str, place: DeltaGenerator) -> int:
    """The number of repeats, which is asked for only where it matters."""
    if name == checks.HOLD_OUT:
        label = "Repeats"
    elif name == checks.SENSITIVITY and splits_at_random(analysis):
        label = "Seeds"
    else:
        return USUAL_REPEATS
    limits = {"min_value": 2, "max_value": 500, "step": 10}
    return int(controls.choice(place.number_input, label, label.lower(), USUAL_REPEATS, width=150, **limits))


def sensitivity_of_one(analysis: Analysis) -> None:
    levels = [level for level in analysis.levels if not analysis.terms(level).has_three_effects]
    for place, level in zip(st.expander("Look one up").columns(2), levels, strict=False):
        units, noun = checks.sensitivity_by_unit(analysis, level), NOUNS[level]
        names = list(units["name"])
        with place:
            name = controls.choice(st.selectbox, noun.capitalize(), noun, names[0], options=names)
            messages.say(checks.sensitivity_of(level, units.iloc[names.index(name)]))


def planning() -> None:
    usual = min(current.analysis.trial.clusters_by_arm) if current.analysis and current.is_ready else 10
    size = controls.choice(
        st.number_input, "Clusters in each arm", "planned", usual, min_value=1, max_value=100_000, width=360
    )
    views.section(summaries.planning(size))


if not current.is_ready:
    own, plan = st.tabs(["This trial", PLAN], default=PLAN, key="without a trial")
    with plan:
        planning()
    with own:
        gates.confirmed()  # says what to do first, and stops

analysis = gates.fitted()
drop_stale(current.jobs, gates.confirmed())
gates.warn(analysis)
messages.say(*checks.blind_spots(analysis).paragraphs)
*places, plan = st.tabs([*(TABS[name] for name in checks.ALL_CHECKS), PLAN], key="checks")
for place, name in zip(places, checks.ALL_CHECKS, strict=True):
    with place:
        check(analysis, name)
with plan:
    planning()
