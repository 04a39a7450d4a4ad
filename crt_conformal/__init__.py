"""Conformal intervals for treatment effects in cluster randomized trials. Start with `analyze`."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from crt_conformal.retired.former_names import FormerNames

if TYPE_CHECKING:
    from crt_conformal.api.functions import analyze, guess
    from crt_conformal.api.result import Result
    from crt_conformal.conformal.model import ConformalEffects
    from crt_conformal.data.errors import InputError
    from crt_conformal.data.files import read_table
    from crt_conformal.data.notes import ThreatWarning
    from crt_conformal.data.subgroup import Subgroup
    from crt_conformal.data.trial import Trial
    from crt_conformal.outlook.model import Outlook
    from crt_conformal.present.conformal.plot import plot_intervals

__version__ = "0.4.0"
__all__ = [
    "ConformalEffects",
    "InputError",
    "Outlook",
    "Result",
    "Subgroup",
    "ThreatWarning",
    "Trial",
    "analyze",
    "guess",
    "plot_intervals",
    "read_table",
]

_HOMES = {
    "ConformalEffects": "conformal.model",
    "InputError": "data.errors",
    "Outlook": "outlook.model",
    "Result": "api.result",
    "Subgroup": "data.subgroup",
    "ThreatWarning": "data.notes",
    "Trial": "data.trial",
    "analyze": "api.functions",
    "guess": "api.functions",
    "plot_intervals": "present.conformal.plot",
    "read_table": "data.files",
}

sys.meta_path.insert(0, FormerNames())


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `crt-conformal --help` does not wait for pandas.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    """The public names, although they are not imported yet, and none of those that this file uses itself."""
    return sorted([*__all__, *(name for name in globals() if name.startswith("__"))])
