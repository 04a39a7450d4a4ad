"""The form's models and sentences as plain data. model.d.ts describes it to the script."""

import math
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.analysis import answers, calculator
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.inputs import BEYOND, FAR, FRACTION, IMPOSSIBLE, Input
from crt_conformal.analysis.vocabulary import MINUS, Terms
from crt_conformal.conformal.effects import is_whole
from crt_conformal.conformal.guarantee import UNKNOWN
from crt_conformal.data.errors import quote
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import ARMS, INDIVIDUAL
from crt_conformal.learners.additive import Additive, Curve, Levels
from crt_conformal.outlook.good import TIE_TOLERANCE, TINY
from crt_conformal.present.calculator import words
from crt_conformal.present.views import forecast
from crt_conformal.present.wording import guidance, patient, results

Data = dict[str, Any]
_CLAIM = pd.Index(["guarantee", "approximate"])


def export(analysis: Analysis) -> Data:
    return _plain(_Export(analysis).whole())


class _Export:
    def __init__(self, analysis: Analysis) -> None:
        self._inputs = calculator.inputs(analysis)
        self._analysis, self._terms = analysis, analysis.terms(INDIVIDUAL)
        self._form, self._alphas = answers.form(analysis), calculator.alphas(analysis)
        self._doubted = bool(analysis.threats)
        self._sentences: dict[str, int] = {}  # many steps of the slider share a sentence

    def whole(self) -> Data:
        analysis, form, scale = self._analysis, self._form, self._form.trial.scale
        expected = form.outlook.expected
        return {
            "inputs": [_question(each) for each in self._inputs],
            "outcome": _question(answers.outcome_input(analysis)),
            "scale": {"limits": [scale.low, scale.high], "whole": is_whole(scale, INDIVIDUAL)},
            "expected": {
                "functions": [self._function(each) for each in expected.functions],
                "link": expected.link.name,
                "limits": [expected.link.low, expected.link.high],
            },
            "good": self._good(),
            "untreated": self._conformal(outcome_known=False),
            "known": self._conformal(outcome_known=True),
            "isCentred": form.is_centred,
            "thirds": self._thirds(),
            "importance": _importance(self._terms),
            "steps": [self._step(alpha) for alpha in self._alphas],
            "sentences": list(self._sentences),
            "notes": [
                words.for_page(analysis, each) for each in at_least(Severity.WARNING, form.outlook.notes)
            ],
            "formats": {
                name: {"digits": terms.digits, "factor": terms.factor, "unit": terms.unit}
                for name, terms in (("outcome", self._terms), ("expected", forecast.expected_terms(analysis)))
            },
            "templates": words.TEMPLATES | patient.TEMPLATES,
            "words": _words(self._terms),
        }

    def _function(self, function: Additive) -> Data:
        terms = dict(zip((each.column for each in self._form.trial.coding), function.terms, strict=True))
        return {
            "intercept": function.intercept,
            "terms": [_term(terms[each.column], each) for each in self._inputs],
        }

    def _conformal(self, outcome_known: bool) -> Data:
        steps = [[self._form.arm_model(arm, alpha, outcome_known) for arm in ARMS] for alpha in self._alphas]
        return {
            "functions": [self._function(each.function) for each in steps[0]],
            "cutoffs": [[[each.below, each.above] for each in step] for step in steps],
        }

    def _good(self) -> Data | None:
        rule, table = self._form.outlook.rule, self._form.outlook.chances
        if rule is None or table is None:
            return None
        place = None if rule.column is None else [each.column for each in self._inputs].index(rule.column)
        values = [0.0] if place is None else list(self._inputs[place].choices)
        side = 1 if rule.comparison in ("<=", ">") else -1
        return {
            "input": place,
            "listed": rule.thresholds(pd.DataFrame({rule.column: values})).tolist() if values else None,
            "factor": rule.factor,
            "offset": rule.offset,
            "tolerance": side * TIE_TOLERANCE,
            "tiny": side * TINY,
            "definition": forecast.good_definition(self._analysis),
            "cells": [table.control, table.treated],
            "isAbove": table.good_is_above,
        } | {name: getattr(table, name) for name in ("low", "high", "step", "cuts", "gaps")}

    def _thirds(self) -> Data:
        cutoffs = self._form.outlook.cutoffs
        thirds = (3, 2, 1) if cutoffs.lower_is_better else (1, 2, 3)
        contexts = [forecast.Context.of(self._analysis, third) for third in thirds]
        return {
            "limits": [cutoffs.low, cutoffs.high] if len(set(contexts)) > 1 else [-math.inf, math.inf],
            "contexts": [{"first": each.first, "after": each.after} for each in contexts],
        }

    def _step(self, alpha: float) -> Data:
        moved = self._analysis.copy()
        moved.change("display", alpha=alpha)
        claims = {how: self._claim(alpha, True, how) for how in guidance.ASSIGNMENTS}
        return {
            "alpha": f"{alpha:.2f}" if round(alpha, 2) == alpha else f"{alpha:g}",
            "warnings": [self._place(each) for each in words.standing_warnings(moved)],
            "claims": claims | {"untreated": self._claim(alpha, False, UNKNOWN)},
        }

    def _claim(self, alpha: float, outcome_known: bool, assignment: str) -> Data:
        floor = answers.form_floor(alpha, outcome_known, assignment)
        judged = outcome_known and assignment == UNKNOWN
        return {
            "promise": self._place(
                guidance.alpha_promise(
                    floor, answers.is_approximate(self._analysis), bool(self._analysis.threats), "patients"
                )
            ),
            "warnings": [self._place(each) for each in guidance.low_floor(floor)],
            "guarantee": self._guarantee(floor, judged, answers.is_approximate(self._analysis)),
            "beyond": self._guarantee(floor, judged, True),
        }

    def _guarantee(self, floor: float, judged: bool, approximate: bool) -> int:
        row = pd.Series([floor, approximate], _CLAIM, dtype=object)
        return self._place(results.guarantee(self._terms, row, None, self._doubted, judged))

    def _place(self, sentence: str) -> int:
        return self._sentences.setdefault(str(sentence), len(self._sentences))


def _term(term: Curve | Levels, asked: Input) -> Data:
    """A choice goes by its place in the menu: gaps among the codes would betray the rare categories."""
    if isinstance(term, Curve) and not asked.choices:
        return {"knots": term.knots, "values": term.values}
    return {"knots": list(range(len(asked.choices))), "values": term(np.array(list(asked.choices))).tolist()}


def _question(asked: Input) -> Data:
    faults = {kind: patient.fault(asked, kind) for kind in (IMPOSSIBLE, FRACTION, FAR, BEYOND)}
    quantity = {
        "seen": asked.seen,
        "possible": asked.possible,
        "whole": asked.whole,
        "faults": faults | words.typing_faults(asked),
    }
    return {
        "label": asked.label,
        "quoted": quote(asked.label),
        "quantity": None if asked.choices else quantity,
    }


def _importance(terms: Terms) -> Data | None:
    if (size := terms.important) is None:
        return None
    ends = (-size, 0, size)
    rows = [[pd.Series({"lower": low, "upper": high, "unbounded": False}) for high in ends] for low in ends]
    return {"size": size, "sentences": [[results.importance(terms, each) for each in row] for row in rows]}


def _words(terms: Terms) -> Data:
    sides = results.side_names(terms)
    unbounded = pd.Series({"lower": -math.inf, "upper": math.inf, "unbounded": True})
    return {
        "arms": terms.arms,
        "answers": terms.answers,
        "sides": [sides[each].lower() for each in (results.BELOW, results.ABOVE)],
        "outcome": terms.outcome,
        "expected": forecast.expected_name(terms),
        "subject": patient.THIS_PATIENT,
        "question": patient.question(terms),
        "tooFew": results.reading(terms, unbounded),
        "minus": MINUS,
    }


def _plain(value: Any) -> Any:
    """JSON has no infinity, and no NumPy."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float) and math.isinf(value):
        return {"infinite": 1 if value > 0 else -1}
    return value.item() if isinstance(value, np.generic) else value
