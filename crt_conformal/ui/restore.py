"""Brings the work back after a browser refresh, to the same tab only.

The tab keeps a random secret in its session storage, which no other tab, site or user can read, and which is
in no address. Streamlit holds a disconnected session for a while, and nothing here holds it longer.
"""

import secrets
from weakref import WeakValueDictionary

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from crt_conformal.ui.release import release_earlier_screens
from crt_conformal.ui.workspace import Workspace, workspace

_BY_SECRET: WeakValueDictionary[str, Workspace] = WeakValueDictionary()
_SCRIPT = """
export default function ({ data, setTriggerValue }) {
  const stored = sessionStorage.getItem("crt-conformal");
  if (stored && stored !== data.secret && !data.asked) setTriggerValue("earlier", stored);
  else if (data.working) sessionStorage.setItem("crt-conformal", data.secret);
  else sessionStorage.removeItem("crt-conformal");
}
"""
_GONE = (
    "The analysis that was open here is no longer held, because the app was restarted or the tab was away "
    "too long. Open the trial file or a saved analysis again."
)


def keep_through_refresh() -> None:
    if workspace().has_let_go:
        workspace().has_let_go = False
        release_earlier_screens()
    secret = st.session_state.setdefault("secret", secrets.token_urlsafe(32))
    _BY_SECRET[secret], context = workspace(), get_script_run_ctx()
    workspace().session = context.session_id if context else None
    data = {
        "secret": secret,
        "asked": "asked" in st.session_state,
        "working": workspace().analysis is not None,
    }
    with st.container(key="restore"):
        st.components.v2.component("restore", js=_SCRIPT)(key="tab", data=data, on_earlier_change=_restore)


def taken_from(earlier: Workspace, is_in_use: bool) -> Workspace:
    """The earlier tab's work for this one: a copy if that is in use, or else with its running checks."""
    own = earlier.duplicate()
    if not is_in_use:  # it keeps the copy, in case it was only offline
        own.analysis, earlier.analysis = earlier.analysis, own.analysis
        own.jobs, earlier.jobs = earlier.jobs, []
    return own


def _is_connected(earlier: Workspace) -> bool:
    return runtime.exists() and runtime.get_instance().is_active_session(earlier.session or "")


def _restore() -> None:
    secret = st.session_state["tab"].get("earlier")
    if not isinstance(secret, str) or "asked" in st.session_state:
        return
    st.session_state["asked"] = True
    earlier = _BY_SECRET.get(secret)
    if earlier and earlier.analysis:
        st.session_state["workspace"] = taken_from(earlier, _is_connected(earlier))
    elif workspace().analysis is None:
        workspace().notices.append(_GONE)
