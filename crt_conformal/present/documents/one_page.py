"""One page for a patient or a cluster. It is handed on, so it says nothing of seeds and learners."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import date
from typing import Any

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.data.errors import without_hints
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present import scope, summaries
from crt_conformal.present.charts.spec import shorten
from crt_conformal.present.charts.static import render
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.documents.pdf import typeset
from crt_conformal.present.patient import overall, patient_words
from crt_conformal.present.patient.fact_box import FactBox
from crt_conformal.present.patient.patient_card import Card

Block = dict[str, Any]
_MOST_INPUTS = 40


def one_page(analysis: Analysis, answer: Answer, whole: Analysis | None = None) -> bytes:
    """The PDF of one answer. `analysis` is a comparison of `whole`, whose others its verdict allows for."""
    terms = answer.own.terms
    verdict = "" if answer.forecast else overall.headline(Consultation.of(analysis, whole), analysis)
    blocks = (_cluster if terms.level == CLUSTER else _patient)(analysis, answer, verdict)
    is_new = answer.subject == patient_words.THIS_PATIENT
    title = f"What to expect with {terms.arms[1]}" if is_new else f"The effect for {answer.subject}"
    about = [analysis.name, summaries.trial_size(analysis.trial), date.today().isoformat()]
    if analysis.rollout:
        about.insert(1, f"period {analysis.period}")
    document = {
        "title": shorten(title, 90),
        "subtitle": " · ".join(about),
        "footer": scope.RESEARCH_AID,
        "blocks": blocks + _texts("small", [analysis.display.about]),
    }
    return typeset(document, "one_page.typ")


def _cluster(analysis: Analysis, answer: Answer, verdict: str) -> list[Block]:
    table, promise = answer.table, "" if answer.own.is_unbounded else answer.guarantee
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
    blocks: list[Block] = [
        {"kind": "blanks", "words": ["Name", "Date"]},
        *_warnings(analysis, answer, answer.own.warnings if card.has_guarantee else []),
        *_texts("text", [_inputs(answer)]),
        *_texts("lead", [card.own]),
        *(_fact_box(card.box) if card.box else _texts("text", [verdict])),
        {"kind": "person", "gist": card.gist, "text": card.interval},
    ]
    if card.picture:
        blocks.append({"kind": "interval"} | asdict(card.picture))
    if card.box and card.box.rows:
        blocks.append(
            {"kind": "outcomes", "header": card.box.header, "rows": list(map(asdict, card.box.rows))}
        )
    small_print = card.how_sure if card.box else [*card.how_sure, scope.scale(analysis)]
    return [*blocks, *_texts("heading", [patient_words.HOW_SURE]), *_texts("small", small_print)]


def _fact_box(box: FactBox) -> list[Block]:
    parts = asdict(box)
    lead = {name: parts[name] for name in ("sentence", "meaning", "headline", "range", "tone")}
    blocks = [{"kind": "gain"} | lead, *_texts("text", [box.overall])]
    if box.groups:
        blocks.append({"kind": "array", "groups": parts["groups"]})
    return blocks


def _inputs(answer: Answer) -> str:
    inputs = [f"{shorten(name, 80)}: {shorten(value, 80)}" for name, value in answer.inputs.items()]
    if len(inputs) > _MOST_INPUTS:
        inputs[_MOST_INPUTS:] = [f"and {len(inputs) - _MOST_INPUTS} more"]
    return "; ".join(inputs) + "." if inputs else ""


def _warnings(analysis: Analysis, answer: Answer, own: list[str]) -> list[Block]:
    found = dict.fromkeys([*guidance.standing_warnings(analysis), *own, *answer.cautions])
    return _texts("warning", map(without_hints, found))


def _texts(kind: str, texts: Iterable[str]) -> list[Block]:
    return [{"kind": kind, "text": text} for text in texts if text]
