"""PDF reports: one for the trial, and one page for a patient or a cluster."""

import platform
from collections.abc import Iterable
from datetime import date
from hashlib import sha256
from importlib.metadata import version
from typing import Any

import pandas as pd

from crt_conformal import __version__
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present import sections
from crt_conformal.present.answer import Answer
from crt_conformal.present.charts.spec import Chart, shorten
from crt_conformal.present.charts.static import render
from crt_conformal.present.checks import CHECKS, check_section
from crt_conformal.present.command import command
from crt_conformal.present.intervals import Intervals
from crt_conformal.present.pdf import typeset
from crt_conformal.present.preview import how_it_was_read
from crt_conformal.present.sections import Section
from crt_conformal.present.wording import guidance, scope
from crt_conformal.present.wording.manuscript import methods_paragraph

Block = dict[str, Any]
_LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "lightgbm")
_MOST_INPUTS = 60


def trial_report(analysis: Analysis) -> bytes:
    by_level = {level: Intervals.of_trial(analysis, level) for level in analysis.levels}
    clusters, terms = by_level[CLUSTER], analysis.terms(CLUSTER)
    blocks = [_block("lead", " ".join(each.tally for each in by_level.values()))]
    blocks += _texts(
        dict.fromkeys(text for each in by_level.values() for text in (each.guarantee, *each.notes))
    )
    blocks += [
        _block("text", guidance.READING_INTERVALS),
        _figure(clusters.overview()),
    ]
    parts = [sections.average_effect(analysis), sections.flow(analysis)]
    blocks += [block for part in parts for block in _section(part)] + _texts(analysis.notes, "small")
    parts = [sections.overlap(analysis)] if terms.observational else []
    parts += sections.subgroup_comparisons(analysis)
    parts += [check_section(analysis, name) for name in CHECKS if name in analysis.checks] or [
        Section("Checks", ("No checks were run.",))
    ]
    parts += [
        Section("Methods", (methods_paragraph(analysis),)),
        Section("Assumptions", (*scope.ASSUMPTIONS, *scope.OTHER_DESIGNS)),
        Section("Settings", table=_settings(analysis)),
        Section("To reproduce this analysis"),
    ]
    blocks += [block for part in parts for block in _section(part)]
    blocks += _texts([command(analysis, level) for level in analysis.levels], "code")
    blocks += _section(Section("Every cluster", table=clusters.rounded()))
    return _pdf(f"Effects of {terms.arms[1]} on {terms.outcome}", analysis, blocks)


def one_page(analysis: Analysis, answer: Answer) -> bytes:
    blocks = [
        _block("lead", answer.sentence),
        *_texts(answer.explanation),
        _figure(answer.chart, tallest=4.2),
    ]
    blocks += _section(Section("The numbers", table=answer.table))
    trust = [answer.guarantee, *answer.about_patients]
    blocks += _section(Section("How far to trust it", tuple(trust))) + _texts(answer.own.notes)
    if answer.inputs:
        inputs = [f"{shorten(name, 40)} = {shorten(value, 40)}" for name, value in answer.inputs.items()]
        more = f"; and {len(inputs) - _MOST_INPUTS} more" if len(inputs) > _MOST_INPUTS else ""
        blocks += _section(Section("Inputs", ("; ".join(inputs[:_MOST_INPUTS]) + more,)))
    options, method = analysis.settings.model, analysis.chosen_method(answer.own.terms.level)
    made = f"{guidance.METHOD_NAMES[method]}, learner {options.learner}, seed {options.random_state}."
    return _pdf(f"The effect for {shorten(answer.subject, 60)}", analysis, [*blocks, _block("small", made)])


def _settings(analysis: Analysis) -> pd.DataFrame:
    settings = analysis.settings
    chosen: dict[str, object] = {
        "file": how_it_was_read(analysis.table),
        "missing codes": settings.reading.missing,
        "categories": settings.reading.categories,
    }
    chosen |= vars(settings.mapping) | vars(settings.model)
    chosen |= {"seed": chosen.pop("random_state"), "alpha": analysis.alpha}
    chosen |= {"smallest important difference": settings.display.important}
    lines = [
        (
            name.replace("_", " ").capitalize(),
            ", ".join(map(str, value)) if isinstance(value, tuple) else str(value),
        )
        for name, value in chosen.items()
        if value is not None and value is not False and value != ()
    ]
    lines += [(f"Subgroup {each.name}", each.rule) for each in settings.subgroups]
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    lines.append(
        ("Versions", f"crt-conformal {__version__}, Python {platform.python_version()}, {libraries}")
    )
    lines.append(("File's SHA-256", sha256(analysis.source.content).hexdigest()))
    return pd.DataFrame(lines, columns=["Setting", "Value"])


def _block(kind: str, text: str) -> Block:
    return {"kind": kind, "text": text}


def _texts(texts: Iterable[str], kind: str = "text") -> list[Block]:
    return [_block(kind, text) for text in texts]


def _figure(chart: Chart, tallest: float = 5.0) -> Block:
    return _block("figure", render(chart, "svg", tallest).decode())


def _section(section: Section) -> list[Block]:
    blocks = [
        _block("heading", section.title),
        *_texts(section.paragraphs, "preface" if section.chart else "text"),
    ]
    if section.chart:
        blocks.append(_figure(section.chart))
    if section.table is not None:
        rows = section.table.astype(str).to_numpy().tolist()
        blocks.append({"kind": "table", "header": list(section.table.columns), "rows": rows})
    return blocks


def _pdf(title: str, analysis: Analysis, blocks: list[Block]) -> bytes:
    size = sections.trial_size(analysis.trial)
    subtitle = f"{analysis.source.name} · {size} · alpha {analysis.alpha:g} · {date.today().isoformat()}"
    document = {"title": title, "subtitle": subtitle, "footer": scope.RESEARCH_AID, "blocks": blocks}
    return typeset(document)
