"""The commands that reproduce an analysis."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.comparisons import comparisons, shown
from crt_conformal.analysis.settings import OutcomeSettings
from crt_conformal.analysis.vocabulary import entry_factor
from crt_conformal.data.cells import fold
from crt_conformal.data.files.from_frame import DATA_FRAME, JOINED_FRAME
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.documents.quoting import OWN_SHELL, SHELLS, command_line

_FLAG_NAMES = {"outcome_range": "range", "random_state": "seed", "baseline_column": "baseline"}
_SAVED_NAME = "trial.crtc"  # a data frame has no file but the saved analysis
_REPEATED_FLAGS = ("on", "join_read", "define", "also_at", "also_treated")
_ANALYSIS = ("summary", "average", "within_periods", "lost", "horizon")
_WORDS = (
    "outcome_name", "unit", "time_point", "treated_name", "control_name", "good", "good_name", "trial_name",
    "about",
)  # fmt: skip


def commands(analysis: Analysis, level: str) -> dict[str, str]:
    """The command for each shell, under its name; or under "" alone, if one form serves them all."""
    return _by_shell(partial(command, analysis, level))


def report_commands(analysis: Analysis) -> dict[str, str]:
    """As `commands`, for the report itself. Empty where the levels' methods differ, which no flag can say."""
    if len({analysis.method_for(level) for level in analysis.levels}) > 1:
        return {}
    return _by_shell(partial(report_command, analysis))


def command(analysis: Analysis, level: str, shell: str = OWN_SHELL) -> str:
    """The command for the chosen comparison's intervals at one level."""
    chosen, subgroup = _settings(analysis, level), analysis.subgroup_for(level)
    chosen["level"] = level
    if subgroup:
        chosen["where"] = subgroup.rule
    if level == INDIVIDUAL:
        chosen.pop("summary", None)
    return _line("analyze", analysis, chosen, [], shell)


def report_command(analysis: Analysis, shell: str = OWN_SHELL) -> str:
    """The command for everything in the report but the checks."""
    settings, display = analysis.settings, analysis.settings.display
    chosen = _settings(analysis, analysis.levels[0])
    chosen |= {name: value for name, value in _changed(display).items() if name in _WORDS}
    if display.important:
        chosen["important"] = _number(display.important * entry_factor(analysis.trial))
    if display.inputs is not None:  # the flag would make a covariate of any other column
        chosen["inputs"] = tuple(each for each in display.inputs if each in analysis.trial.covariates)
    if labels := [
        f"{each.column}={each.label}"
        for each in display.input_words
        if each.label and each.column in analysis.frame
    ]:
        chosen["label"] = tuple(labels)
    named = []
    for each in analysis.usable_subgroups:
        named += ["--subgroup", *map(_no_flag, (each.name, each.rule)), each.level]
        if each.name == settings.display.subgroup:
            chosen |= {"level": each.level, "where": _no_flag(each.name)}
    return _line("report", analysis, chosen, [*named, "--out", "report.docx"], shell)


def _by_shell(write: Callable[[str], str]) -> dict[str, str]:
    forms = {shell: write(shell) for shell in SHELLS}
    return forms if len(set(forms.values())) > 1 else {"": forms[OWN_SHELL]}


def _line(verb: str, analysis: Analysis, chosen: dict[str, Any], last: list[str], shell: str) -> str:
    flags = [word for name, value in chosen.items() for word in _words(name, value)]
    made = {fold(each.outcome): each.analysis for each in comparisons(analysis)}
    for outcome in analysis.settings.further.outcomes:
        if fold(outcome.outcome) in made:  # the command would refuse an outcome that the app leaves out
            flags += _further(outcome, made[fold(outcome.outcome)])
    return command_line(["crt-conformal", verb, _file(analysis), *flags, *last], shell)


def _file(analysis: Analysis) -> str:
    name = analysis.source.name
    if name == DATA_FRAME or analysis.settings.steps.join == JOINED_FRAME:
        return _SAVED_NAME
    return f"./{name}" if name.startswith("-") else name


def _changed(part: Any) -> dict[str, Any]:
    """The fields of one part of the settings that differ from their defaults."""
    return {each.name: value for each in fields(part) if (value := getattr(part, each.name)) != each.default}


def _settings(analysis: Analysis, level: str) -> dict[str, Any]:
    """The settings that every command takes, by their fields' names."""
    settings = analysis.settings
    chosen = _changed(settings.reading) | _changed(settings.mapping) | _model(analysis, level)
    chosen |= {name: value for name, value in _changed(settings.display).items() if name in _ANALYSIS}
    if limits := chosen.get("outcome_range"):
        chosen["outcome_range"] = tuple(map(_number, limits))
    if analysis.frame.attrs.get("baseline_outcome") not in (None, *analysis.trial.covariates):
        chosen["no_baseline_outcome"] = True
    if analysis.source.catalogue:
        chosen["catalogue"] = "formats.sas7bcat"
    chosen |= _steps(analysis)
    chosen |= {"also_at": settings.further.visits, "also_treated": settings.further.arms}
    numbers = [each.number for each in comparisons(analysis)]
    if settings.display.comparison in numbers[1:]:
        chosen["comparison"] = numbers.index(settings.display.comparison) + 1
    return chosen


def _model(analysis: Analysis, level: str) -> dict[str, Any]:
    """The conformal method's settings. The method, the seed and alpha are always spelt out."""
    model = analysis.settings.model
    chosen = _changed(model)
    chosen |= {"method": analysis.method_for(level), "random_state": model.random_state}
    chosen["alpha"] = shown(analysis).alpha
    chosen.pop("split_for_patients", None)  # the method above is already this level's own
    chosen.pop("was_automatic", None)
    if isinstance(model.calibration, tuple):
        chosen["calibration_clusters"] = chosen.pop("calibration")
    return chosen


def _steps(analysis: Analysis) -> dict[str, Any]:
    steps = analysis.settings.steps
    names = ["rows", "join", "join_sheet", "on", "define"]
    if _file(analysis) == _SAVED_NAME:  # it holds the second table too
        names.remove("join")
    chosen = {name: getattr(steps, name) for name in names if getattr(steps, name)}
    reading = {name.replace("_", "-"): value for name, value in vars(steps.join_reading).items() if value}
    chosen["join_read"] = tuple(f"{name}={value}" for name, value in reading.items())
    return chosen


def _further(outcome: OutcomeSettings, comparison: Analysis) -> list[str]:
    """The flag that asks for a further outcome, with its own settings."""
    chosen = _changed(outcome)
    column, competing = chosen.pop("outcome"), chosen.pop("competing", ())
    if outcome.outcome_range:
        chosen["outcome_range"] = ",".join(map(_number, outcome.outcome_range))
    if outcome.important:
        chosen["important"] = _number(outcome.important * entry_factor(comparison.trial))
    own = [f"{_flag(name).removeprefix('--')}={value}" for name, value in chosen.items()]
    own += [f"competing={value}" for value in competing]
    return ["--also-with", _no_flag(column), *own] if own else _words("also", column)


def _number(value: float | None) -> str:
    return "none" if value is None else f"{value:.15g}"


def _no_flag(word: str) -> str:
    """Among several values, one that starts with a hyphen is taken for a flag unless a space comes first."""
    return f" {word}" if word.startswith("-") else word


def _flag(name: str) -> str:
    return "--" + _FLAG_NAMES.get(name, name).replace("_", "-")


def _words(name: str, value: Any) -> list[str]:
    flag = _flag(name)
    if value is True:
        return [flag]
    values = [str(each) for each in (value if isinstance(value, tuple) else [value])]
    if name != "outcome_range" and any(each.startswith("-") for each in values):
        return [f"{flag}={each}" for each in values]
    if name in _REPEATED_FLAGS:
        return [word for each in values for word in (flag, each)]
    return [flag, *values]
