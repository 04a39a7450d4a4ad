"""The upload box. It imports the readers only once there is a file, so that Start shows at once."""

import streamlit as st

from crt_conformal.data.errors import InputError, quote
from crt_conformal.ui.release import release_upload
from crt_conformal.ui.widgets import messages

FORMATS = "CSV, Excel, REDCap, SAS, Stata, SPSS, R, Parquet or a saved analysis"


def take_upload(label: str, key: str) -> tuple[str, bytes] | None:
    """A file's name and content, once. The box is then empty again, and the caller keeps the bytes."""
    taken = st.session_state.setdefault(f"{key} count", 0)
    file = st.file_uploader(label, key=f"{key} {taken}")
    if file is None:
        return None
    st.session_state[f"{key} count"] = taken + 1
    release_upload(file.file_id)
    return file.name, file.getvalue()


def trial_upload(label: str, to_columns: bool = False) -> None:
    """The box for a trial file or a saved analysis. `to_columns` is as for `open_file`."""
    if file := take_upload(label, "trial upload"):
        from crt_conformal.analysis.analysis import Source
        from crt_conformal.ui.setup.opening import open_file

        try:
            with st.spinner("Reading the file"):
                open_file(Source(*file), to_columns)
        except InputError as error:
            st.session_state["refusal"] = f"{quote(file[0])} was not opened. {error}"
        st.rerun()
    if refusal := st.session_state.pop("refusal", None):
        messages.error(refusal)
