"""Brings the work back after a browser refresh, to the same tab only.

The tab keeps a random secret in its session storage, which no other tab, site or user can read, and which is
in no address. Streamlit holds a disconnected session for a while, and nothing here holds it longer.
"""

import secrets
from dataclasses import replace
from weakref import WeakValueDictionary

import streamlit as st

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
    secret = st.session_state.setdefault("secret", secrets.token_urlsafe(32))
    _BY_SECRET[secret] = workspace()
    data = {
        "secret": secret,
        "asked": "asked" in st.session_state,
        "working": workspace().analysis is not None,
    }
    with st.container(key="restore"):
        st.components.v2.component("restore", js=_SCRIPT)(key="tab", data=data, on_earlier_change=_restore)


def _restore() -> None:
    secret = st.session_state["tab"].get("earlier")
    if not isinstance(secret, str) or "asked" in st.session_state:
        return
    st.session_state["asked"] = True
    earlier = _BY_SECRET.get(secret)
    if earlier and earlier.analysis:
        # A copy, because a duplicated tab brings the same secret while the first is still in use.
        st.session_state["workspace"] = replace(
            earlier,
            analysis=earlier.analysis.copy(),
            choices=dict(earlier.choices),
            set_aside=dict(earlier.set_aside),
            notices=[],
        )
    elif workspace().analysis is None:
        workspace().notices.append(_GONE)
