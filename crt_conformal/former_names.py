"""Keeps the released import paths working for modules and names that now live elsewhere."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVES = {
    ("present", "analysis"): "analysis first_guess saved settings subgroups",
    (
        "present",
        "present.views",
    ): "answer averages checks fields flow forecast intervals plot preview",
    ("present.checks", "present.views.checks"): "calibration hold_out lengths seeds",
    ("present", "present.documents"): "command pdf report",
    ("analysis", "analysis.diagnostics"): "obstacles offers remedies",
    ("data.cautions", "data.guess"): "association timing wrong_file",
    ("data.visits", "data.prepare.visits"): "detect reshape times",
    ("ui", "ui.widgets"): "controls messages views",
    ("ui", "ui.setup"): "builder opening options reading roles upload",
    ("ui", "ui.answers"): "browse newcomer",
    ("ui", "ui.trust"): "jobs",
}
_RENAMED = {
    "analysis.cautions": "analysis.diagnostics.design",
    "analysis.period_cautions": "analysis.diagnostics.periods",
    "analysis.step_cautions": "analysis.diagnostics.rows",
    "analysis.terms": "analysis.vocabulary",
    "cli.calculator": "cli.commands",
    "cli.further": "retired.command_line",
    "cli.guess": "cli.commands",
    "cli.loading": "retired.command_line",
    "cli.outlook": "cli.commands",
    "conformal.panel": "conformal.fits",
    "data.cautions": "data.guess",
    "data.cautions.covariates": "data.guess.cautions",
    "data.prepare.rounds": "data.guess.rounds",
    "learners.terms": "learners.covariate_terms",
    "outlook.errors": "outlook.residuals",
    "present.letters": "present.documents.fonts",
    "present.section": "present.views.section",
    "present.sections": "present.views.summaries",
    "present.shells": "present.documents.quoting",
    "present.views.paper.sidelights": "retired.secondary_rows",
    "present.terms": "analysis.vocabulary",
}
HOMES = _RENAMED | {
    f"{old}.{name}": f"{new}.{name}" for (old, new), names in _MOVES.items() for name in names.split()
}
_PREFIX = "crt_conformal."


class FormerNames:
    """An import hook. A former name gives the very module that the present one does, not a copy."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in HOMES
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_PREFIX + HOMES[module.__name__.removeprefix(_PREFIX)])


def retired(module: str, subject: str, names: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, for released `names` that now live in `retired/<subject>.py`."""

    def find(name: str) -> Any:
        if name not in names.split():
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"{_PREFIX}retired.{subject}"), name)

    return find
