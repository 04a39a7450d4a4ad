"""The trial's report, as a PDF or for Word."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.charts.spec import Chart, shorten
from crt_conformal.present.charts.static import render
from crt_conformal.present.documents.pdf import to_pdf, typeset
from crt_conformal.present.views import averages, summaries
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.paper import contents
from crt_conformal.present.views.summaries import Section
from crt_conformal.present.wording import guidance, scope
from crt_conformal.present.wording.patient import ARRAY_KEY, THIS_PATIENT

Block = dict[str, Any]
_MOST_INPUTS = 40


def trial_report(analysis: Analysis) -> bytes:
    """As a PDF. `analysis` is the whole, with all its comparisons."""
    return to_pdf(contents.report(analysis))


def word_report(analysis: Analysis) -> bytes:
    """The same blocks as `trial_report`, as a .docx file."""
    from crt_conformal.present.documents.word import to_docx

    return to_docx(contents.report(analysis))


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
