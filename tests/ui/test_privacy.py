import runpy
import sys
from unittest.mock import Mock

import pytest
import streamlit as st
from streamlit import net_util
from streamlit.web.server import server_util
from streamlit.web.server.server_util import is_url_from_allowed_origins

from crt_conformal.locations import APP_ROOT
from crt_conformal.ui.privacy import forbid_address_lookups


def test_another_site_is_refused_without_looking_up_our_address(monkeypatch):
    lookup = Mock(return_value=None)
    monkeypatch.setattr(net_util, "get_external_ip", lookup)
    monkeypatch.setattr(net_util, "get_internal_ip", lookup)
    monkeypatch.setattr(st, "App", Mock())
    assert not is_url_from_allowed_origins("https://other.invalid") and lookup.called
    lookup.reset_mock()
    runpy.run_path(str(APP_ROOT / "app.py"))
    assert not is_url_from_allowed_origins("https://other.invalid") and not lookup.called


@pytest.mark.parametrize("change", [None, "renamed", "copied", "moved"])
def test_start_up_says_when_the_lookup_can_no_longer_be_stopped(change, monkeypatch, caplog):
    monkeypatch.setattr(net_util, "get_external_ip", Mock())
    monkeypatch.setattr(net_util, "get_internal_ip", Mock())
    if change == "renamed":
        monkeypatch.delattr(net_util, "get_external_ip")
    elif change == "copied":
        monkeypatch.setattr(server_util, "get_external_ip", net_util.get_external_ip, raising=False)
    elif change == "moved":
        monkeypatch.setitem(sys.modules, "streamlit.net_util", None)
    forbid_address_lookups()
    assert ("can no longer stop" in caplog.text) == bool(change)
