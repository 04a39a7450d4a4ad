import streamlit as st

from crt_conformal.locations import EXAMPLE
from crt_conformal.present import scope
from crt_conformal.ui import screens
from crt_conformal.ui.setup.upload import FORMATS, trial_upload
from crt_conformal.ui.widgets import messages
from crt_conformal.ui.workspace import workspace

current = workspace()
messages.say(scope.WHOM_IT_IS_FOR)

if current.analysis:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        with st.container():
            messages.say(f"{current.analysis.source.name} is open. Save it on Report before opening another.")
        screens.button_to(screens.RESULTS if current.is_ready else screens.COLUMNS, "Continue")
        st.button("Close the analysis", on_click=current.close)

own, example = st.columns([3, 2], border=True)
with own:
    st.header("Your trial")
    trial_upload(FORMATS, to_columns=True)
    st.caption("It stays on the computer running this app.")
with example:
    st.header("An example")
    messages.say("A simulated pain trial.")
    with st.container(horizontal=True):
        if st.button("Try the example", type="secondary" if current.analysis else "primary"):
            from crt_conformal.ui.setup.opening import open_example

            open_example()
            st.rerun()
        st.download_button(
            "Download", EXAMPLE.read_bytes, EXAMPLE.name, on_click="ignore", icon=":material/download:"
        )

st.caption(scope.RESEARCH_AID)
with st.expander("What it assumes", type="compact"):
    st.markdown("\n".join(f"- {each}" for each in scope.ASSUMPTIONS))
    st.markdown("It also covers:\n" + "\n".join(f"- {each}" for each in scope.OTHER_DESIGNS))
    st.markdown("The intervals are Wang, Li and Yu's conformal causal inference.")
