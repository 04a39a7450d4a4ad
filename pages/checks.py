import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.sample import NOUNS
from crt_conformal.present import checks, sections
from crt_conformal.present.wording import guidance
from crt_conformal.ui import gates
from crt_conformal.ui.trust.jobs import CheckJob
from crt_conformal.ui.widgets import controls, messages, views
from crt_conformal.ui.workspace import workspace

current = workspace()


@st.fragment(run_every=0.5)
def watch(job: CheckJob, name: str) -> None:
    if not job.is_running:
        st.rerun()
    st.progress(job.share, "Running. You can leave this screen: the result will be kept.")
    st.button("Stop", key=f"stop {name}", on_click=job.stop)


def check(analysis: Analysis, name: str, repeats: int) -> None:
    st.header(checks.TITLES[name])
    job = current.choices.get(f"job {name}")
    if job and job.fit_key != analysis.fit_key:
        current.choices.pop(f"job {name}").stop()
    elif job and job.is_running:
        watch(job, name)
        return
    elif job and job.problem:
        messages.error(job.problem)
    is_done = name in analysis.checks
    if is_done:
        views.section(checks.check_section(analysis, name), heading=False)
    else:
        messages.say(guidance.CHECK_PURPOSES[name])
    if is_done and name == checks.SENSITIVITY:
        sensitivity_of_one(analysis)
    if st.button("Run again" if is_done else "Run this check", key=f"run {name}"):
        current.choices[f"job {name}"] = CheckJob(analysis, name, repeats)
        st.rerun()


def sensitivity_of_one(analysis: Analysis) -> None:
    for place, level in zip(st.columns(2), analysis.levels, strict=False):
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
    views.section(sections.planning(size))


own, plan = st.tabs(["This trial", "Plan a trial"], default=None if current.is_ready else "Plan a trial")
with plan:
    planning()
with own:
    analysis = gates.fitted()
    label = "Repeats, for the hold-out and the seeds"
    repeats = controls.choice(
        st.number_input, label, "repeats", 20, min_value=2, max_value=500, step=10, width=360
    )
    for name in checks.CHECKS:
        check(analysis, name, repeats)
