"""One page for a patient or a cluster. It is handed on, so it says nothing of seeds and learners."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import date
from typing import Any

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.consultation import Consultation
from crt_conformal.data.errors import without_hints
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.charts.spec import shorten
from crt_conformal.present.charts.static import render
from crt_conformal.present.documents.pdf import typeset
from crt_conformal.present.views import overall, summaries
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.fact_box import FactBox
from crt_conformal.present.views.patient_card import Card
from crt_conformal.present.wording import guidance, patient, scope

Block = dict[str, Any]
_MOST_INPUTS = 40


def one_page(analysis: Analysis, answer: Answer, whole: Analysis | None = None) -> bytes:
    """`analysis` is a comparison of `whole`, whose other comparisons its verdict allows for."""
    terms = answer.own.terms
    verdict = "" if answer.forecast else overall.headline(Consultation.of(analysis, whole), analysis)
    blocks = (_cluster if terms.level == CLUSTER else _patient)(analysis, answer, verdict)
    is_new = answer.subject == patient.THIS_PATIENT
    title = f"What to expect with {terms.arms[1]}" if is_new else f"The effect for {answer.subject}"
    about = [analysis.name, summaries.trial_size(analysis.trial), date.today().isoformat()]
    about[1:1] = [f"period {analysis.period}"] * bool(analysis.rollout)
    document = {
        "title": shorten(title, 90),
        "subtitle": " · ".join(about),
        "footer": scope.RESEARCH_AID,
        "blocks": blocks + _texts("small", [analysis.display.about]),
    }
    return typeset(document, "one_page.typ")


def _cluster(analysis: Analysis, answer: Answer, verdict: str) -> list[Block]:
    table, promise = answer.table, answer.guarantee * (not answer.own.is_unbounded)
    return [
        *_warnings(analysis, answer, answer.own.warnings),
        *_texts("lead", [answer.sentence]),
        *_texts("text", [*answer.explanation, verdict]),
        *_texts("figure", [render(answer.chart, "svg", 4.2).decode()]),
        *_texts("heading", ["The numbers"]),
        {"kind": "table", "header": list(table.columns), "rows": table.astype(str).to_numpy().tolist()},
        *_texts("small", [promise, *answer.about_patients, scope.scale(analysis)]),
    ]


def _patient(analysis: Analysis, answer: Answer, verdict: str) -> list[Block]:
    card = Card.of(answer)
    one = _texts("text", [card.interval])
    one += [{"kind": "interval"} | asdict(card.picture)] if card.picture else []
    alike = _fact_box(card.box) if card.box else _texts("text", [verdict])
    heading = _texts("heading", [patient.fill("alike_heading")] if card.box else [])
    return [
        {"kind": "blanks", "words": ["Name", "Date"]},
        *_warnings(analysis, answer, answer.own.warnings * card.has_guarantee),
        *_texts("text", [_inputs(answer)]),
        *([*_texts("lead", [card.own]), *one, *heading, *alike] if card.own else [*alike, *one]),
        *_texts("heading", [patient.HOW_SURE]),
        *_texts("small", [*card.how_sure, *([] if card.box else [scope.scale(analysis)])]),
    ]


def _fact_box(box: FactBox) -> list[Block]:
    said = asdict(box)
    return [
        {"kind": "gain"} | {name: said[name] for name in ("headline", "sentence", "range", "tone")},
        *[{"kind": "array", "groups": said["groups"]}] * bool(box.groups),
        *_texts("text", [box.overall]),
        *[{"kind": "outcomes", "header": box.header, "rows": said["rows"]}] * bool(box.rows),
    ]


def _inputs(answer: Answer) -> str:
    inputs = [f"{shorten(name, 80)}: {shorten(value, 80)}" for name, value in answer.inputs.items()]
    more = f"; and {len(inputs) - _MOST_INPUTS} more" if len(inputs) > _MOST_INPUTS else ""
    return "; ".join(inputs[:_MOST_INPUTS]) + more + "." if inputs else ""


def _warnings(analysis: Analysis, answer: Answer, own: list[str]) -> list[Block]:
    found = dict.fromkeys([*guidance.standing_warnings(analysis), *own, *answer.cautions])
    return _texts("warning", map(without_hints, found))


def _texts(kind: str, texts: Iterable[str]) -> list[Block]:
    return [{"kind": kind, "text": text} for text in texts if text]
