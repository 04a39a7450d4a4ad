from functools import partial

import streamlit as st

from crt_conformal.analysis.setup import saved
from crt_conformal.present import exports
from crt_conformal.present.conformal.interval_figure import interval_figure
from crt_conformal.present.conformal.intervals import Intervals, interval_levels
from crt_conformal.present.documents.report import report_workbook, trial_report, word_report
from crt_conformal.present.paper import contents
from crt_conformal.present.verdict.outcomes import doubts
from crt_conformal.ui import gates, screens
from crt_conformal.ui.reporting import paper
from crt_conformal.ui.widgets import controls, messages, views

current = gates.confirmed()
gates.warn(current, *doubts(current))

# A download is made later, on the click, and must match what this screen showed.
whole = current.copy()
report, save = st.columns([3, 2], border=True)
with report:
    st.header("The report")
    messages.say(
        "A summary page, then a paper's methods, results, tables and figures, laid out by CONSORT. The "
        "spreadsheet has its tables, and that of every cluster."
    )
    with st.container(horizontal=True):
        views.download("Report (PDF)", "report", "pdf", partial(trial_report, whole), primary=True)
        views.download("Report (Word)", "report", "docx", partial(word_report, whole), primary=True)
        views.download("Spreadsheet (Excel)", "report", "xlsx", partial(report_workbook, whole))
with save:
    st.header("Save the analysis")
    messages.say(
        "With data, it holds your whole trial file, unencrypted: guard it. The settings hold no patient rows."
    )
    with st.container(horizontal=True):
        views.download("Analysis, with data", "analysis", saved.EXTENSION, partial(saved.save, whole))
        without_data = partial(saved.save, whole, with_data=False)
        views.download("Settings only", "settings", saved.EXTENSION, without_data)
screens.button_to(screens.CALCULATOR, "Make a calculator for clinicians", primary=False)

st.header("Every interval, unrounded")
chosen = gates.fitted()
with st.container(horizontal=True):
    for level in interval_levels(chosen):
        found = Intervals.of_trial(chosen, level)
        table, stem = found.export(chosen), f"{found.terms.noun}s"
        views.download(f"{stem.capitalize()} (CSV)", stem, "csv", partial(exports.to_csv_file, table))
        views.download(f"{stem.capitalize()} (Excel)", stem, "xlsx", partial(exports.to_xlsx, table))
    views.figure_downloads("clusters", interval_figure(chosen))

st.header("One part of the paper")
parts = contents.parts(current)
name = controls.choice(
    st.segmented_control,
    "Part of the paper",
    "part of the paper",
    None,
    options=list(parts),
    label_visibility="collapsed",
)
if name:
    paper.show(parts[name](current), name.lower())
