import runpy
from unittest.mock import Mock

import streamlit as st
from streamlit import net_util
from streamlit.web.server.server_util import is_url_from_allowed_origins

from crt_conformal.locations import APP_ROOT


def test_another_site_is_refused_without_looking_up_our_address(monkeypatch):
    lookup = Mock(return_value=None)
    monkeypatch.setattr(net_util, "get_external_ip", lookup)
    monkeypatch.setattr(net_util, "get_internal_ip", lookup)
    monkeypatch.setattr(st, "App", Mock())
    assert not is_url_from_allowed_origins("https://other.invalid") and lookup.called
    lookup.reset_mock()
    runpy.run_path(str(APP_ROOT / "app.py"))
    assert not is_url_from_allowed_origins("https://other.invalid") and not lookup.called
