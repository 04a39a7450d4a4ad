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
from crt_conformal.present.charts.spec import Chart, shorten
from crt_conformal.present.charts.static import render
from crt_conformal.present.documents.command import commands
from crt_conformal.present.documents.pdf import typeset
from crt_conformal.present.views import averages, summaries
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.checks import report_sections
from crt_conformal.present.views.flow import step_settings
from crt_conformal.present.views.intervals import Intervals
from crt_conformal.present.views.preview import how_it_was_read
from crt_conformal.present.views.summaries import Section
from crt_conformal.present.wording import guidance, scope
from crt_conformal.present.wording.manuscript import methods_paragraph
from crt_conformal.present.wording.patient import ARRAY_KEY, THIS_PATIENT

Block = dict[str, Any]
_LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "lightgbm")
_MOST_INPUTS = 40


def trial_report(analysis: Analysis) -> bytes:
    by_level = {level: Intervals.of_trial(analysis, level) for level in analysis.levels}
    clusters, terms = by_level[CLUSTER], analysis.terms(CLUSTER)
    verdict, more = averages.opening(analysis)
    warnings = [
        *guidance.standing_warnings(analysis),
        *(note for each in by_level.values() for note in each.warnings),
    ]
    blocks = [
        *_texts(dict.fromkeys(warnings), "warning"),
        _block("lead", verdict),
        *_texts(filter(None, [more])),
    ]
    blocks += [] if terms.observational else _section(averages.forest(analysis))
    said = [
        text
        for each in by_level.values()
        for text in (each.tally, *[each.guarantee] * (not each.terms.is_set))
    ]
    blocks += _section(
        Section("One cluster, or one patient", (guidance.ONE_IS_LESS_SURE, *said), chart=clusters.overview())
    )
    blocks += _section(summaries.flow(analysis)) + _texts(
        (each for each in analysis.notes if each not in warnings), "small"
    )
    parts = [summaries.overlap(analysis)] if terms.observational else []
    parts += summaries.subgroup_comparisons(analysis)
    parts += report_sections(analysis)
    parts += [
        Section("Methods", (methods_paragraph(analysis),)),
        Section("Assumptions", (*scope.ASSUMPTIONS, *scope.OTHER_DESIGNS)),
        Section("Settings", table=_settings(analysis)),
        Section("To reproduce this analysis"),
    ]
    blocks += [block for part in parts for block in _section(part)]
    for level in analysis.levels:
        for shell, line in commands(analysis, level).items():
            blocks += [*_texts([f"{shell}:"] * bool(shell), "preface"), _block("code", line)]
    blocks += _section(Section("Every cluster", table=clusters.rounded()))
    return _pdf(f"Effects of {terms.arms[1]} on {terms.outcome}", analysis, blocks)


def one_page(analysis: Analysis, answer: Answer) -> bytes:
    """To be handed on, to a patient for one, so it says nothing of seeds and learners."""
    own, forecast = answer.own, answer.forecast
    is_patient = own.terms.level != CLUSTER
    warnings = [*guidance.standing_warnings(analysis), *own.warnings, *answer.cautions]
    blocks = [_block("blanks", "Name|Date")] * is_patient + _texts(dict.fromkeys(warnings), "warning")
    if answer.inputs:
        inputs = [f"{shorten(name, 40)}: {shorten(value, 40)}" for name, value in answer.inputs.items()]
        more = f"; and {len(inputs) - _MOST_INPUTS} more" if len(inputs) > _MOST_INPUTS else ""
        blocks.append(_block("text", "; ".join(inputs[:_MOST_INPUTS]) + more + "."))
    if forecast:
        blocks += _texts(filter(None, [forecast.context.first]), "lead")
        said = f"{forecast.sentence} {forecast.definition}".strip()
        blocks.append(_block("text" if forecast.context.first else "lead", said))
        if forecast.arrays:
            blocks.append({"kind": "arrays", "arrays": [vars(each) for each in forecast.arrays]})
            blocks.append(_block("small", ARRAY_KEY))
        blocks += _texts(filter(None, [forecast.context.after]))
        blocks += _section(Section(answer.heading, (" ".join([answer.sentence, *answer.explanation]),)))
    else:
        blocks += [
            _block("lead", answer.sentence),
            *_texts([*answer.explanation, averages.opening(analysis)[0]]),
        ]
    blocks += [_figure(answer.chart, tallest=4.2)] if answer.has_chart else []
    blocks += [] if forecast else _section(Section("The numbers", table=answer.table))
    blocks += _texts([answer.guarantee, *answer.about_patients], "small")
    blocks += _texts(filter(None, [scope.scale(analysis), analysis.display.about]), "small")
    title = (
        f"What to expect with {own.terms.arms[1]}"
        if answer.subject == THIS_PATIENT
        else f"The effect for {answer.subject}"
    )
    return _pdf(shorten(title, 90), analysis, blocks, technical=False)


def _settings(analysis: Analysis) -> pd.DataFrame:
    settings = analysis.settings
    chosen: dict[str, object] = {
        "file": how_it_was_read(analysis.table),
        "missing codes": settings.reading.missing,
        "categories": settings.reading.categories,
    }
    chosen |= step_settings(analysis) | vars(settings.mapping) | vars(settings.model)
    chosen |= {"seed": chosen.pop("random_state"), "alpha": analysis.alpha}
    chosen |= {"good result": analysis.display.good or None, "inputs of the form": analysis.display.inputs}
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
        *_texts(filter(None, [section.verdict]), "lead"),
        *_texts(section.paragraphs, "preface" if section.chart or section.verdict else "text"),
    ]
    if section.chart:
        blocks.append(_figure(section.chart))
    if section.table is not None:
        rows = section.table.astype(str).to_numpy().tolist()
        blocks.append({"kind": "table", "header": list(section.table.columns), "rows": rows})
    return blocks


def _pdf(title: str, analysis: Analysis, blocks: list[Block], technical: bool = True) -> bytes:
    size = summaries.trial_size(analysis.trial)
    about = [analysis.source.name, size, f"alpha {analysis.alpha:g}"] if technical else [analysis.name, size]
    subtitle = " · ".join([*about, date.today().isoformat()])
    document = {"title": title, "subtitle": subtitle, "footer": scope.RESEARCH_AID, "blocks": blocks}
    return typeset(document)
