"""The one outside request of Streamlit's that no setting turns off."""

import logging
import sys
from contextlib import suppress
from importlib import import_module

import streamlit

REMEDY = 'To prevent it, update crt-conformal, or run: pip install "streamlit==1.68.*"'
_HOME, _CALLER = "streamlit.net_util", "streamlit.web.server.server_util"
_LOOKUPS = ("get_external_ip", "get_internal_ip")


def forbid_address_lookups() -> None:
    """Stop Streamlit from asking a web service for this computer's address, or warn that it still may.

    It asks before it refuses a connection from another site.
    """
    if not _replace_lookups():
        logging.getLogger("crt_conformal").warning(
            "warning: Streamlit %s has changed, so crt-conformal can no longer stop it from asking a web "
            "service for this computer's address. That request holds no trial data. %s",
            streamlit.__version__,
            REMEDY,
        )


def _replace_lookups() -> bool:
    """Whether they were where they are expected, and their caller still finds them there."""
    with suppress(ImportError, AttributeError):
        home = import_module(_HOME)
        found = {name: vars(home)[name] for name in _LOOKUPS if name in vars(home)}
        for name in found:
            setattr(home, name, lambda *arguments, **options: None)
        caller = import_module(_CALLER)
        used = caller.is_url_from_allowed_origins.__code__.co_names
        modules = [each for name, each in list(sys.modules.items()) if name.startswith("streamlit.")]
        copies = any(vars(module).get(name) is found[name] for module in modules for name in found)
        return len(found) == len(_LOOKUPS) and caller.net_util is home and _LOOKUPS[0] in used and not copies
    return False
