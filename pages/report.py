from functools import partial

import streamlit as st

from crt_conformal.analysis import saved
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present import exports
from crt_conformal.present.documents.command import commands
from crt_conformal.present.documents.report import trial_report
from crt_conformal.present.views.intervals import Intervals
from crt_conformal.present.wording.manuscript import methods_paragraph
from crt_conformal.ui import gates
from crt_conformal.ui.trust import calculator
from crt_conformal.ui.widgets import messages, views

current = gates.fitted()
gates.warn(current)
calculator.card(current)

# A download is made later, on the click, and must match what this screen showed.
analysis = current.copy()
report, save = st.columns(2, border=True)
with report:
    st.header("The report")
    messages.say(
        f"The data flow, settings, results at alpha {analysis.alpha:g}, the checks that you ran, and how to "
        "reproduce it. One page for a cluster or a patient is under its result."
    )
    views.download("Report (PDF)", "report", "pdf", partial(trial_report, analysis), primary=True)
with save:
    st.header("Save the analysis")
    messages.say(
        "The analysis file holds your whole trial file, unencrypted: guard it as you do the original. "
        "The settings file holds column names, rules and choices, but no patient rows."
    )
    with st.container(horizontal=True):
        views.download(
            "Analysis, with data", "analysis", saved.EXTENSION, partial(saved.save, analysis), primary=True
        )
        views.download(
            "Settings only", "settings", saved.EXTENSION, partial(saved.save, analysis, with_data=False)
        )

st.header("Tables and figures")
for level in analysis.levels:
    found = Intervals.of_trial(analysis, level)
    table, stem = found.export(analysis), f"{found.terms.noun}s"
    with st.container(horizontal=True):
        views.download(f"{stem.capitalize()} (CSV)", stem, "csv", partial(exports.to_csv_file, table))
        views.download(f"{stem.capitalize()} (Excel)", stem, "xlsx", partial(exports.to_xlsx, table))
        if level == CLUSTER:
            views.figure_downloads(stem, found.overview())

st.header("For a manuscript")
messages.say(methods_paragraph(analysis))
st.header("To reproduce it")
for level in analysis.levels:
    for shell, line in commands(analysis, level).items():
        messages.small(*filter(None, [shell]))
        st.code(line, language=None, wrap_lines=True)
