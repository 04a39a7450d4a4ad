import streamlit as st

from crt_conformal.analysis.setup import first_guess
from crt_conformal.analysis.setup.steps import problem
from crt_conformal.data.errors import quote
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.present import preview
from crt_conformal.ui import screens
from crt_conformal.ui.setup import define, memory, reading, step_controls, steps
from crt_conformal.ui.setup.upload import FORMATS, trial_upload
from crt_conformal.ui.widgets import messages
from crt_conformal.ui.workspace import workspace

current = workspace()
analysis = current.analysis
if current.template:
    messages.inform("The saved settings are ready. They hold no data, so now upload the trial file.")

if current.unread:
    steps.unread_file(*current.unread)
elif analysis:
    memory.note(analysis.settings)
    table, failure = analysis.table, problem(analysis)
    frame = table.frame if failure else analysis.prepared
    heading = st.container(horizontal=True, vertical_alignment="center")
    with heading.container():
        size = preview.size(analysis.source.name, table, frame)
        messages.lead(size, "file", preview.how_it_was_read(table))
    reading.sheet_choice(analysis)
    with st.container():
        warnings = at_least(Severity.WARNING, frame.attrs["notes"])
        messages.warn(*warnings)
        reading.no_answer_choice(analysis)
        messages.small(*(note for note in frame.attrs["notes"] if note not in warnings))
        if not failure:
            steps.offers(analysis)
            if layout := first_guess.layout(analysis):
                visit, patient = quote(layout.time), quote(layout.patient)
                messages.small(f"There is a row for each visit ({visit}) of each patient ({patient}).")
    in_force = step_controls.panel(analysis)
    define.panel(analysis)
    if in_force:
        with heading:
            screens.button_to(screens.COLUMNS, "Next: check the columns")
    rows, columns = st.tabs(["First rows", "Columns and labels"], key="preview", on_change="rerun")
    rows.dataframe(preview.first_rows(frame), hide_index=True, height=215, alt="The file's first rows")
    if columns.open:
        columns.dataframe(preview.columns(frame), hide_index=True, alt="The file's columns")
    with st.expander("Missing codes, categories and how the file is read"):
        reading.codes_and_labels(analysis)
        if table.options.header_row:
            reading.text_options(analysis)

trial_upload("Upload another file" if analysis or current.unread else f"Upload a trial file: {FORMATS}")
