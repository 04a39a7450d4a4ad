"""The import hook that keeps released paths and names working. `tables.py` says where each has gone.

The package installs it once, so no other module needs to know that anything was ever called otherwise.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from crt_conformal.retired import tables

HOMES = tables.MODULES
_PREFIX = "crt_conformal."


class FormerNames:
    """A finder and a loader. A former path gives the very module that the present one does, not a copy."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        inner = name.removeprefix(_PREFIX)
        if inner in HOMES or inner in tables.EMPTY_PACKAGES:
            return ModuleSpec(name, self, is_package=inner not in HOMES)  # type: ignore[arg-type]
        if inner not in tables.NAMES and inner not in tables.MEMBERS:
            return None
        if spec := PathFinder.find_spec(name, path):
            spec.loader = _WithFormerNames(spec.loader)  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if home := HOMES.get(module.__name__.removeprefix(_PREFIX)):
            sys.modules[module.__name__] = import_module(_PREFIX + home)


class _WithFormerNames:
    """A module's own loader, which afterwards gives the module its former names."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        from crt_conformal.retired.former_members import add_forecast_parts, with_former_members

        self._loader.exec_module(module)
        inner = module.__name__.removeprefix(_PREFIX)
        if inner in tables.NAMES:
            vars(module)["__getattr__"] = _finder(module.__name__, tables.NAMES[inner])
        for name, renamed in tables.MEMBERS.get(inner, {}).items():
            setattr(module, name, with_former_members(getattr(module, name), renamed))
        if inner == "present.patient.fact_box":
            add_forecast_parts(module.FactBox)


def retired(module: str, subject: str, names: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, for released `names` that now live in `retired/<subject>.py`."""
    return _finder(module, dict.fromkeys(names.split(), f"retired.{subject}"))


def _finder(module: str, places: dict[str, str]) -> Callable[[str], Any]:
    """A module's `__getattr__`. It imports a former name's home only when a program asks for that name."""

    def find(name: str) -> Any:
        if name not in places:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, new_name = places[name].partition(":")
        return getattr(import_module(_PREFIX + home), new_name or name)

    return find
