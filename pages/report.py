from functools import partial

import streamlit as st

from crt_conformal.analysis import saved
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present import exports
from crt_conformal.present.documents.report import trial_report, word_report
from crt_conformal.present.views.intervals import Intervals, interval_levels
from crt_conformal.present.views.outcomes import doubts
from crt_conformal.present.views.paper import contents
from crt_conformal.ui import gates
from crt_conformal.ui.trust import calculator, paper
from crt_conformal.ui.widgets import controls, messages, views

current = gates.confirmed()
gates.warn(current, *doubts(current))

# A download is made later, on the click, and must match what this screen showed.
whole = current.copy()
report, save = st.columns(2, border=True)
with report:
    st.header("The report")
    messages.say(
        "A page for clinicians, then all that is under “For the paper” below, the checks that you ran and "
        "the settings. In Word, the text and the tables can be edited."
    )
    with st.container(horizontal=True):
        views.download("Report (PDF)", "report", "pdf", partial(trial_report, whole), primary=True)
        views.download("Report (Word)", "report", "docx", partial(word_report, whole), primary=True)
with save:
    st.header("Save the analysis")
    messages.say(
        "The analysis file holds your whole trial file, unencrypted: guard it as you do the original. "
        "The settings file holds column names, rules and choices, but no patient rows."
    )
    with st.container(horizontal=True):
        views.download(
            "Analysis, with data", "analysis", saved.EXTENSION, partial(saved.save, whole), primary=True
        )
        views.download(
            "Settings only", "settings", saved.EXTENSION, partial(saved.save, whole, with_data=False)
        )
calculator.card(current)

st.header("For the paper")
parts = contents.parts(current)
name = controls.choice(
    st.segmented_control,
    "Part of the paper",
    "part of the paper",
    next(iter(parts)),
    options=list(parts),
    required=True,
    label_visibility="collapsed",
)
part = st.container()

st.header("Every interval")
chosen = gates.fitted()
with part:
    paper.show(parts[name](current), name.lower())
for level in interval_levels(chosen):
    found = Intervals.of_trial(chosen, level)
    table, stem = found.export(chosen), f"{found.terms.noun}s"
    with st.container(horizontal=True):
        views.download(f"{stem.capitalize()} (CSV)", stem, "csv", partial(exports.to_csv_file, table))
        views.download(f"{stem.capitalize()} (Excel)", stem, "xlsx", partial(exports.to_xlsx, table))
        if level == CLUSTER:
            views.figure_downloads(stem, found.overview())
