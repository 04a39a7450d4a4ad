"""What somebody needs who checks the report, or makes it again."""

import platform
from dataclasses import fields, replace
from hashlib import sha256
from importlib.metadata import version

from crt_conformal import __version__
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.comparisons import comparisons, shown
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.data.files.from_frame import DATA_FRAME
from crt_conformal.data.notes import Severity, as_note
from crt_conformal.data.prepare.define import DEFINITION
from crt_conformal.present.conformal.intervals import interval_levels
from crt_conformal.present.documents.command import commands, report_commands
from crt_conformal.present.flow import flow, step_settings
from crt_conformal.present.paper import rules, secondary
from crt_conformal.present.paper.blocks import Block, Row, TableBlock, Text, texts
from crt_conformal.present.preview import how_it_was_read
from crt_conformal.present.verdict.outcomes import labels

_LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "lightgbm")
_QUOTES_A_RULE = ("rows", DEFINITION)  # kinds of remark; the report gives those rules in words
_FROM_A_FRAME = (
    'The data came from a data frame. The commands need the saved analysis, from result.save("trial.crtc").'
)
_NAMES = {
    "random_state": "seed",
    "time": "visit or period",
    "per": "total or follow-up time",
    "follow_up": "visit or period analysed",
    "baseline": "baseline visit or period",
    "competing": "competing events",
}


def reading(whole: Analysis, said: list[str]) -> list[Block]:
    """The steps from the file's rows to the primary comparison, with every note that has not been `said`."""
    names = labels(whole)
    notes = [note for note in whole.notes if note not in said and not _quotes_a_rule(note)]
    for each in comparisons(whole)[1:]:
        own = [note for note in each.analysis.warnings if note not in (*whole.notes, *each.analysis.threats)]
        notes += [f"{names[each.number]}: {note}" for note in own]
    title = "From the data's rows to the " + ("primary comparison" if len(names) > 1 else "analysis")
    if whole.rollout:
        title = f"From the data's rows to the intervals of period {whole.period}"
    note = ""
    if chosen_plan(whole).fills_lost:
        title = "From the data's rows to the conformal intervals"
        note = "The average effects also count those without an outcome, for whom it was filled in."
    steps = flow(whole).table
    assert steps is not None
    if rule := whole.settings.steps.rows:
        steps = steps.replace(f"Left out: outside the rule {rule}", "Left out: outside the rule for rows")
    return [Text("heading", "Who was analysed"), TableBlock.of(steps, title, note), *texts(notes, "small")]


def settings(whole: Analysis) -> list[Block]:
    own, display = whole.settings, whole.display
    chosen: dict[str, object] = {
        "file": how_it_was_read(whole.table),
        "missing codes": own.reading.missing,
        "categories": own.reading.categories,
    }
    chosen |= step_settings(whole) | vars(own.mapping)
    chosen |= {"further visits": own.further.visits, "further treated arms": own.further.arms}
    chosen |= {"average": display.average, "within periods": display.within_periods, "lost": display.lost}
    chosen |= {"horizon": display.horizon, "good result": secondary.good_result_words(whole)}
    chosen |= {"inputs of the form": display.inputs, "smallest important difference": display.important}
    chosen |= vars(own.model) | {"alpha": shown(whole).alpha}
    rows: list[Row] = [
        (_spaced(name).capitalize(), _written(value)) for name, value in chosen.items() if _is_set(value)
    ]
    rows += _further_outcomes(whole)
    rows += [(f"Defined column {name}", words) for name, words in rules.defined_columns(whole).items()]
    for subgroup in own.subgroups:
        words = rules.subgroup_rule(whole, subgroup)
        rows.append(("Subgroup" if words == subgroup.name else f"Subgroup {subgroup.name}", words))
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    rows.append(("Versions", f"crt-conformal {__version__}, Python {platform.python_version()}, {libraries}"))
    rows.append(("File's SHA-256", sha256(whole.source.content).hexdigest()))
    return [TableBlock(("Setting", "Value"), tuple(rows), "Settings")]


def rerun(whole: Analysis) -> list[Block]:
    """The commands that make the report and the intervals again."""
    chosen = shown(whole)
    forms = {"The report, without the checks": report_commands(whole)}
    for level in interval_levels(chosen):
        forms[f"The {chosen.terms(level).noun}s' intervals, unrounded"] = commands(whole, level)
    blocks = texts([_FROM_A_FRAME]) if whole.source.name == DATA_FRAME else []
    for what, by_shell in forms.items():
        for shell, line in by_shell.items():
            blocks += [Text("preface", f"{what} ({shell}):" if shell else f"{what}:"), Text("code", line)]
    return blocks


def _further_outcomes(whole: Analysis) -> list[Row]:
    analyses = {each.outcome: each.analysis for each in comparisons(whole)[::-1]}
    rows: list[Row] = []
    for outcome in whole.settings.further.outcomes:
        is_worded = outcome.good and outcome.outcome in analyses
        good = secondary.good_result_words(analyses[outcome.outcome]) if is_worded else None
        worded = replace(outcome, good=good)
        values = {_spaced(each.name): getattr(worded, each.name) for each in fields(worded)[1:]}
        parts = [f"{name}: {_written(value)}" for name, value in values.items() if _is_set(value)]
        rows.append(("Further outcome", "; ".join([outcome.outcome, *parts])))
    return rows


def _quotes_a_rule(note: str) -> bool:
    return as_note(note).kind in _QUOTES_A_RULE and as_note(note).severity == Severity.REMARK


def _is_set(value: object) -> bool:
    return value is not None and value is not False and value not in ((), "")


def _spaced(name: str) -> str:
    return _NAMES.get(name, name.replace("_", " "))


def _written(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join("no limit" if each is None else _written(each) for each in value)
    if isinstance(value, float):
        return f"{value:.15g}"
    return "yes" if value is True else str(value)
