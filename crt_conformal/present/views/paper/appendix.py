"""What somebody needs who checks the report, or makes it again."""

import platform
from dataclasses import fields, replace
from hashlib import sha256
from importlib.metadata import version

from crt_conformal import __version__
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import comparisons, shown
from crt_conformal.data.lineage import definitions
from crt_conformal.present.documents.command import commands, report_commands
from crt_conformal.present.views.flow import flow, step_settings
from crt_conformal.present.views.intervals import interval_levels
from crt_conformal.present.views.outcomes import labels
from crt_conformal.present.views.paper.blocks import Block, Table, Text, section, texts
from crt_conformal.present.views.preview import how_it_was_read

_LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "lightgbm")


def reading(whole: Analysis, said: list[str]) -> list[Block]:
    """From the file's rows to the primary comparison, with every note that has not been `said`."""
    names = labels(whole)
    notes = [
        f"{names[each.number]}: {note}"
        for each in comparisons(whole)[1:]
        for note in each.analysis.warnings
        if note not in whole.notes and note not in each.analysis.threats
    ]
    steps = flow(whole)
    steps = replace(steps, title=steps.title + " in the primary comparison" * (len(names) > 1))
    blocks = section(steps) + texts((each for each in [*whole.notes, *notes] if each not in said), "small")
    if defined := definitions(whole.prepared):
        blocks += [
            Text("heading", "Columns defined by a rule"),
            Table(("Column", "Rule"), tuple(defined.items())),
        ]
    return blocks


def settings(whole: Analysis) -> list[Block]:
    own, display = whole.settings, whole.display
    chosen: dict[str, object] = {
        "file": how_it_was_read(whole.table),
        "missing codes": own.reading.missing,
        "categories": own.reading.categories,
    }
    chosen |= step_settings(whole) | vars(own.mapping)
    chosen |= {"further visits": own.further.visits, "further treated arms": own.further.arms}
    chosen |= {"counting equally": display.average, "horizon": display.horizon, "good result": display.good}
    chosen |= {"inputs of the form": display.inputs, "smallest important difference": display.important}
    chosen |= vars(own.model)
    chosen |= {"seed": chosen.pop("random_state"), "alpha": shown(whole).alpha}
    lines = [
        (_spaced(name).capitalize(), _written(value)) for name, value in chosen.items() if _is_set(value)
    ]
    for outcome in own.further.outcomes:
        values = {_spaced(each.name): getattr(outcome, each.name) for each in fields(outcome)[1:]}
        said = [f"{name}: {_written(value)}" for name, value in values.items() if _is_set(value)]
        lines.append(("Further outcome", "; ".join([outcome.outcome, *said])))
    lines += [(f"Subgroup {each.name}", each.rule) for each in own.subgroups]
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    lines.append(
        ("Versions", f"crt-conformal {__version__}, Python {platform.python_version()}, {libraries}")
    )
    lines.append(("File's SHA-256", sha256(whole.source.content).hexdigest()))
    return [Text("heading", "Settings"), Table(("Setting", "Value"), tuple(lines))]


def rerun(whole: Analysis) -> list[Block]:
    chosen = shown(whole)
    forms = {"The report, without the checks": report_commands(whole)}
    for level in interval_levels(chosen):
        forms[f"The {chosen.terms(level).noun}s' intervals, unrounded"] = commands(whole, level)
    return [
        block
        for what, by_shell in forms.items()
        for shell, line in by_shell.items()
        for block in (Text("preface", what + f" ({shell})" * bool(shell) + ":"), Text("code", line))
    ]


def _is_set(value: object) -> bool:
    return value is not None and value is not False and value not in ((), "")


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def _written(value: object) -> str:
    return (
        ", ".join("no limit" if each is None else str(each) for each in value)
        if isinstance(value, tuple)
        else str(value)
    )
