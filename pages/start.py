import streamlit as st

from crt_conformal.locations import EXAMPLE
from crt_conformal.present.wording import scope
from crt_conformal.ui import screens
from crt_conformal.ui.setup.upload import trial_upload
from crt_conformal.ui.widgets import messages
from crt_conformal.ui.workspace import workspace

current = workspace()
messages.say(scope.WHOM_IT_IS_FOR)

if current.analysis:
    with st.container(border=True):
        messages.say(
            f"{current.analysis.source.name} is open. Opening something else replaces it: save it first on "
            "the Report screen."
        )
        with st.container(horizontal=True):
            screens.button_to(screens.RESULTS if current.is_ready else screens.COLUMNS, "Continue")
            st.button("Close the analysis", on_click=current.close)

own, example = st.columns([3, 2], border=True)
with own:
    st.header("Your trial")
    trial_upload("Upload a trial file, or reopen a saved analysis")
with example:
    st.header("An example")
    messages.say(
        "A simulated chronic-pain trial in 100 clinics. No patient in it is real, and its results are far "
        "clearer than real trials give."
    )
    with st.container(horizontal=True):
        if st.button("Try the example", type="secondary" if current.analysis else "primary"):
            from crt_conformal.ui.setup.opening import open_example

            open_example()
            st.rerun()
        st.download_button(
            "Download it", EXAMPLE.read_bytes, EXAMPLE.name, on_click="ignore", icon=":material/download:"
        )

messages.inform(scope.RESEARCH_AID)
assumed, other = st.columns(2, gap="large")
with assumed:
    st.header("What it assumes")
    st.markdown("\n".join(f"- {each}" for each in scope.ASSUMPTIONS))
with other:
    st.header("Other designs")
    st.markdown("\n".join(f"- {each}" for each in scope.OTHER_DESIGNS))
st.caption(
    "Your file stays on the computer that runs this app. The method is Wang, Li and Yu's conformal causal "
    "inference."
)
