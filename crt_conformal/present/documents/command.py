"""The command that reproduces an analysis."""

from dataclasses import fields
from typing import Any

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.documents.quoting import OWN_SHELL, SHELLS, command_line

_FLAG_NAMES = {"outcome_range": "range", "random_state": "seed"}
_REPEATED_FLAGS = ("on", "join_read")


def commands(analysis: Analysis, level: str) -> dict[str, str]:
    """The command for each shell, under its name; or under "" alone, if one form serves them all."""
    forms = {shell: command(analysis, level, shell) for shell in SHELLS}
    return forms if len(set(forms.values())) > 1 else {"": forms[OWN_SHELL]}


def command(analysis: Analysis, level: str, shell: str = OWN_SHELL) -> str:
    settings, subgroup = analysis.settings, analysis.subgroup_for(level)
    chosen = {
        field.name: getattr(part, field.name)
        for part in (settings.reading, settings.mapping, settings.model)
        for field in fields(part)
        if getattr(part, field.name) != field.default
    }
    chosen |= {"method": analysis.method_for(level), "random_state": settings.model.random_state}
    chosen |= {"alpha": analysis.alpha, "level": level} | ({"where": subgroup.rule} if subgroup else {})
    chosen.pop("split_for_patients", None)  # the method above is already this level's own
    chosen.pop("was_automatic", None)
    if isinstance(chosen.get("calibration"), tuple):
        chosen["calibration_clusters"] = chosen.pop("calibration")
    if limits := chosen.get("outcome_range"):
        chosen["outcome_range"] = tuple("none" if end is None else f"{end:.15g}" for end in limits)
    if level != INDIVIDUAL and settings.display.summary != "mean":
        chosen["summary"] = settings.display.summary
    if analysis.frame.attrs.get("baseline_outcome") not in (None, *analysis.trial.covariates):
        chosen["no_baseline_outcome"] = True
    if analysis.source.catalogue:
        chosen["catalogue"] = "formats.sas7bcat"
    steps = settings.steps
    chosen |= {
        name: value for name in ("rows", "join", "join_sheet", "on") if (value := getattr(steps, name))
    }
    read = {name.replace("_", "-"): value for name, value in vars(steps.join_reading).items() if value}
    chosen["join_read"] = tuple(f"{name}={value}" for name, value in read.items())
    flags = [word for name, value in chosen.items() for word in _words(name, value)]
    file = f"./{name}" if (name := analysis.source.name).startswith("-") else name
    return command_line(["crt-conformal", "analyze", file, *flags], shell)


def _words(name: str, value: Any) -> list[str]:
    flag = "--" + _FLAG_NAMES.get(name, name).replace("_", "-")
    if value is True:
        return [flag]
    values = [str(each) for each in (value if isinstance(value, tuple) else [value])]
    if name != "outcome_range" and any(each.startswith("-") for each in values):
        return [f"{flag}={each}" for each in values]
    if name in _REPEATED_FLAGS:
        return [word for each in values for word in (flag, each)]
    return [flag, *values]
