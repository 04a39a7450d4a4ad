"""The upload box. It imports the readers only once there is a file, so that Start shows at once."""

import streamlit as st

from crt_conformal.data.errors import InputError, quote
from crt_conformal.ui.release import release_upload
from crt_conformal.ui.widgets import messages


def take_upload(label: str, key: str) -> tuple[str, bytes] | None:
    """A file's name and content, once. The box is then empty again, and the caller keeps the bytes."""
    turn = st.session_state.setdefault(f"{key} turn", 0)
    file = st.file_uploader(label, key=f"{key} {turn}")
    if file is None:
        return None
    st.session_state[f"{key} turn"] = turn + 1
    release_upload(file.file_id)
    return file.name, file.getvalue()


def trial_upload(label: str) -> None:
    if file := take_upload(label, "trial upload"):
        from crt_conformal.analysis.analysis import Source
        from crt_conformal.ui.setup.opening import open_file

        try:
            with st.spinner("Reading the file"):
                open_file(Source(*file))
        except InputError as error:
            st.session_state["refusal"] = f"{quote(file[0])} was not opened. {error}"
        st.rerun()
    st.caption("CSV, Excel, REDCap, SAS, Stata, SPSS, R or Parquet, or a saved analysis (.crtc).")
    if refusal := st.session_state.pop("refusal", None):
        messages.error(refusal)
