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
from crt_conformal.analysis import answers, calculator
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.inputs import Input
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.calculator import words
from crt_conformal.present.calculator.export import export
from crt_conformal.present.views import averages
from crt_conformal.present.wording import guidance, patient, results, scope

MOST_BYTES = 300_000
_SCRIPTS = ("numbers.js", "sentences.js", "screen.js")


def calculator_page(analysis: Analysis) -> bytes:
    """The whole file, or `InputError` with the reason why there can be none."""
    data = json.dumps(export(analysis), separators=(",", ":"), allow_nan=False)
    script, style = "\n".join(['"use strict";', *map(_source, _SCRIPTS)]), _source("page.css")
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; img-src data:; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    )
    page = Template(_source("page.html")).substitute(
        {name: escape(text) for name, text in _texts(analysis).items()} | _markup(analysis),
        model=data.replace("<", "\\u003c"),  # without that sign, no text can end or open an element
        script=script,
        style=style,
        policy=policy,
    )
    content = page.encode(errors="replace")
    if len(content) > MOST_BYTES:
        raise InputError(
            f"The calculator would be larger than {MOST_BYTES // 1000} kB. Choose fewer inputs, or shorten "
            "the labels and the text about the trial."
        )
    return content


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _texts(analysis: Analysis) -> dict[str, str]:
    terms, alphas, today = analysis.terms(INDIVIDUAL), calculator.alphas(analysis), date.today()
    below, above = results.direction_labels(terms)
    return words.LABELS | {
        "title": analysis.name,
        "compared": words.compared(analysis),
        "average": averages.opening(analysis)[0],
        "first_step": str(alphas.index(analysis.alpha)),
        "last_step": str(len(alphas) - 1),
        "better": terms.better or "",
        "below_zero": below,
        "above_zero": above,
        "axis": words.axis(terms),
        "made": words.made(f"{today.day} {today:%B %Y}", __version__),
    }


def _markup(analysis: Analysis) -> dict[str, str]:
    situations = patient.situations(analysis.terms(INDIVIDUAL))
    return {
        "warnings": _each("li", words.standing_warnings(analysis)),
        "inputs": "\n".join(
            _field(f"input-{place}", each) for place, each in enumerate(calculator.inputs(analysis))
        ),
        "situations": "\n".join(_radio(arm, text) for arm, text in situations.items()),
        "outcome": _field("outcome", answers.outcome_input(analysis)),
        "assignments": _options(guidance.ASSIGNMENTS.items()),
        "people": "<i></i>" * 100,
        "trial": _each("p", words.about_the_trial(analysis)),
        "limits": _each("p", [scope.RESEARCH_AID, words.ASSUMED]),
        "assumptions": _each("li", scope.ASSUMPTIONS),
    }


def _field(name: str, asked: Input) -> str:
    """A number is typed as text, since a browser's own number box drops a comma that it does not expect."""
    label = f'<label for="{name}">{escape(asked.label)}</label>'
    if asked.choices:
        menu = _options([("", words.CHOOSE), *enumerate(asked.choices.values())])
        return f'{label}<select id="{name}" autocomplete="off">{menu}</select>'
    keys = "decimal" if asked.seen[0] >= 0 else "text"  # a phone's number pad may have no minus
    return (
        f'{label}<input id="{name}" type="text" inputmode="{keys}" autocomplete="off" '
        f'placeholder="{escape(words.hint(asked))}">'
    )


def _radio(arm: int | None, text: str) -> str:
    state = 'value="" checked' if arm is None else f'value="{arm}"'
    return f'<label><input type="radio" name="arm" {state}>{escape(text)}</label>'


def _options(options: Iterable[tuple[object, str]]) -> str:
    return "".join(f'<option value="{value}">{escape(text)}</option>' for value, text in options)


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
