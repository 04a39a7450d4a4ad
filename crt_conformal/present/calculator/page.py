"""The page: its fixed text as HTML, and the data, script and style inside it."""

import base64
import hashlib
import json
from collections.abc import Iterable
from datetime import date
from html import escape
from importlib.resources import files
from string import Template

from crt_conformal import __version__
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import calculator
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.analysis.patient.inputs import Input
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present import scope
from crt_conformal.present.calculator import words
from crt_conformal.present.calculator.export import export
from crt_conformal.present.conformal import guidance
from crt_conformal.present.patient import patient_words
from crt_conformal.present.patient.fact_box import Frame

MOST_BYTES = 300_000
_SCRIPTS = ("numbers.js", "intervals.js", "sentences.js", "facts.js", "answer.js", "card.js", "screen.js")


def calculator_page(analysis: Analysis, preview: bool = False) -> bytes:
    """The whole file, or `InputError` with the reason why there can be none.

    A `preview` opens with a made-up patient filled in.
    """
    data = json.dumps(export(analysis), separators=(",", ":"), allow_nan=False)
    script = "\n".join(['"use strict";', *map(_source, _SCRIPTS)])
    style = _source("card.css") + _source("page.css")
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; img-src data:; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    )
    page = Template(_source("page.html")).substitute(
        {name: escape(text) for name, text in _texts(analysis).items()} | _markup(analysis, preview),
        model=data.replace("<", "\\u003c"),  # without that sign, no text can end or open an element
        script=script,
        style=style,
        policy=policy,
    )
    content = page.encode(errors="replace")
    if len(content) > MOST_BYTES:
        raise InputError(
            f"The calculator would be larger than {MOST_BYTES // 1000} kB. Choose fewer inputs, outcomes or "
            "arms, or shorten the labels and the text about the trial."
        )
    return content


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _texts(analysis: Analysis) -> dict[str, str]:
    alphas, today, consultation = calculator.alphas(analysis), date.today(), Consultation.of(analysis)
    return words.LABELS | {
        "title": analysis.name,
        "introduction": words.introduction(analysis),
        "average": Frame.of(consultation, consultation.parts).for_everybody,
        "first_step": str(alphas.index(analysis.alpha)),
        "last_step": str(len(alphas) - 1),
        "treatment": words.TREATMENT,
        "optional": patient_words.OPTIONAL,
        "made": words.made(f"{today.day} {today:%B %Y}", __version__),
    }


def _markup(analysis: Analysis, preview: bool) -> dict[str, str]:
    consultation, situations = Consultation.of(analysis), patient_words.situations(analysis.terms(INDIVIDUAL))
    fields: dict[bool, list[str]] = {False: [], True: []}
    for place, each in enumerate(calculator.inputs(analysis)):
        fields[each.column in consultation.optional].append(_field(f"input-{place}", each, preview))
    notice = escape(words.draft_notice(analysis))
    return {
        "notice": f'<p id="draft" class="box warning notice">{notice}</p>' if notice else "",
        "warnings": _each("li", words.standing_warnings(analysis)),
        "treatments": _options(enumerate(parts[0].terms(INDIVIDUAL).arms[1] for parts in consultation.arms)),
        "inputs": "\n".join(fields[False]),
        "optional_inputs": "\n".join(fields[True]),
        "situations": _options(("" if arm is None else arm, text) for arm, text in situations.items()),
        "outcome": _field("outcome", consultation.outcome),
        "assignments": _options(guidance.ASSIGNMENTS.items()),
        "trial": _each("p", words.about_the_trial(analysis)),
        "limits": _each("p", [scope.RESEARCH_AID]),
        "assumed": words.ASSUMED,
        "assumptions": _each("li", scope.ASSUMPTIONS),
    }


def _field(name: str, asked: Input, is_filled: bool = False) -> str:
    """An input's markup. A number is typed as text, since a number box may drop a comma."""
    label = f'<label for="{name}">{escape(asked.label)}</label>'
    shared, note = f'id="{name}" autocomplete="off"', ""
    if text := patient_words.unlearned(asked):
        shared += f' aria-describedby="{name}-note"'
        note = f'<p id="{name}-note" class="small">{escape(text)}</p>'
    if asked.choices:
        menu = _options(enumerate(asked.choices.values()))
        if not is_filled:
            menu = _options([("", words.CHOOSE)]) + menu
        return f"<div>{label}<select {shared}>{menu}</select>{note}</div>"
    keys = "decimal" if asked.seen[0] >= 0 else "text"  # a phone's number pad may have no minus
    hint = escape(words.hint(asked))
    if is_filled:
        shared += f' value="{_middle(asked)}"'
    return f'<div>{label}<input {shared} type="text" inputmode="{keys}" placeholder="{hint}">{note}</div>'


def _middle(asked: Input) -> str:
    """A round number near the middle of the trial's range, as it would be typed."""
    middle = float(f"{sum(asked.seen) / 2:.2g}")
    if asked.whole:
        return f"{middle:.0f}"
    return f"{middle:.0f}" if middle % 1 == 0 else f"{middle:.12f}".rstrip("0")


def _options(options: Iterable[tuple[object, str]]) -> str:
    return "".join(f'<option value="{value}">{escape(text)}</option>' for value, text in options)


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
