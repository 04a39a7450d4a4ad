"""The form's models and sentences as plain data. model.d.ts describes it to the script."""

import json
import math
import re
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers, calculator
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.analysis.patient.inputs import BEYOND, FAR, FRACTION, IMPOSSIBLE, Input
from crt_conformal.analysis.vocabulary import MINUS, Terms
from crt_conformal.conformal.effects import is_whole
from crt_conformal.conformal.guarantee import UNKNOWN
from crt_conformal.data.errors import quote
from crt_conformal.data.sample import ARMS, INDIVIDUAL
from crt_conformal.learners.additive import Additive, Curve
from crt_conformal.outlook.forecasts.gain_margin import GainMargin
from crt_conformal.outlook.forecasts.good_result import TIE_TOLERANCE, TINY
from crt_conformal.present.calculator import words
from crt_conformal.present.conformal import guidance, interval_words
from crt_conformal.present.conformal.answer import reach_of
from crt_conformal.present.patient import gain_words, patient_words
from crt_conformal.present.patient.fact_box import Frame
from crt_conformal.present.patient.measures import Measure, mention_of

Data = dict[str, Any]
_CLAIM = pd.Index(["guarantee", "approximate"])


def export(analysis: Analysis) -> Data:
    return _plain(_Export(analysis).whole())


class _Export:
    def __init__(self, analysis: Analysis) -> None:
        self._inputs, self._alphas = calculator.inputs(analysis), calculator.alphas(analysis)
        self._consultation = Consultation.of(analysis)
        self._places = {each.column: place for place, each in enumerate(self._inputs)}
        # The slider's steps say the same but for the numbers, and the arms share most of their steps.
        self._pieces: dict[str, int] = {}
        self._sentences: dict[tuple[int, ...], int] = {}
        self._steps: dict[str, int] = {}

    def whole(self) -> Data:
        optional = self._consultation.optional
        return {
            "inputs": [_question(each, each.column in optional) for each in self._inputs],
            "outcome": _question(self._consultation.outcome),
            "arms": [self._arm(parts) for parts in self._consultation.arms],
            "steps": [json.loads(each) for each in self._steps],
            "sentences": list(self._sentences),
            "pieces": list(self._pieces),
            "templates": words.TEMPLATES | patient_words.TEMPLATES | gain_words.TEMPLATES,
            "minus": MINUS,
        }

    def _arm(self, parts: list[Analysis]) -> Data:
        lead, frame = parts[0], Frame.of(self._consultation, parts)
        frame_data: Data = asdict(frame) | {
            "warnings": [words.for_page(lead, each) for each in frame.warnings]
        }
        del frame_data["overall"]["warnings"]
        return frame_data | {
            "outcomes": [self._outcome(*each) for each in zip(parts, frame.measures, strict=True)],
            "average": frame.for_everybody,
            "had": patient_words.situations(lead.terms(INDIVIDUAL))[1],
            "one": None if lead.trial.is_censored else self._one_patient(lead, len(parts) == 1),
            "steps": self._slider(lead),
        }

    def _outcome(self, part: Analysis, measure: Measure) -> Data:
        if measure.constant:
            return {}
        outlook = answers.form(part).outlook
        return {
            "needs": [self._places[each] for each in part.display.inputs or ()],
            "functions": [self._function(part, each) for each in outlook.expected.functions],
            "link": asdict(outlook.expected.link),
            "margin": self._margin(part, outlook.effect_margin),
            "good": self._good(part) if measure.has_threshold else None,
        }

    def _margin(self, part: Analysis, margin: GainMargin) -> Data:
        look_ups = {"rarity": margin.rarity, "misfit": margin.misfit}
        return vars(margin) | {name: each and self._function(part, each) for name, each in look_ups.items()}

    def _function(self, part: Analysis, function: Additive) -> Data:
        """An additive function. A choice goes by its place in the menu, lest gaps betray rare categories."""
        terms = []
        for coding, term in zip(answers.form(part).trial.coding, function.terms, strict=True):
            asked = self._inputs[place := self._places[coding.column]]
            if isinstance(term, Curve) and not asked.choices:
                terms.append({"input": place, "knots": term.knots, "values": term.values})
            else:
                codes = [self._consultation.recoded(part, asked.column, each) for each in asked.choices]
                values = term(np.array(codes)).tolist()
                terms.append({"input": place, "knots": list(range(len(codes))), "values": values})
        return {"intercept": function.intercept, "terms": terms}

    def _good(self, part: Analysis) -> Data:
        outlook = answers.form(part).outlook
        rule, table = outlook.rule, outlook.chances
        assert rule and table
        place = None if rule.column is None else self._places[rule.column]
        values = [0.0] if place is None else list(self._inputs[place].choices)
        side = 1 if rule.comparison in ("<=", ">") else -1
        thousandths = np.rint(1000 * np.array([table.control, table.treated])).astype(int)
        return {
            "input": place,
            "listed": rule.thresholds(pd.DataFrame({rule.column: values})).tolist() if values else None,
            "factor": rule.factor,
            "offset": rule.offset,
            "tolerance": side * TIE_TOLERANCE,
            "tiny": side * TINY,
            "falls": (-np.diff(thousandths, prepend=1000)).tolist(),
            "margin": self._margin(part, outlook.gain_margin),
        } | {name: getattr(table, name) for name in ("low", "high", "step", "cuts", "gaps", "good_is_above")}

    def _one_patient(self, lead: Analysis, is_only_outcome: bool) -> Data:
        terms, scale = lead.terms(INDIVIDUAL), lead.trial.scale
        return {
            "limits": [scale.low, scale.high],
            "reach": reach_of(lead.trial),
            "whole": is_whole(scale, INDIVIDUAL),
            "untreated": self._conformal(lead, outcome_known=False),
            "known": self._conformal(lead, outcome_known=True),
            "is_centred": answers.form(lead).is_centred,
            "importance": _importance(terms),
            "words": _words(terms)
            | {"effect": patient_words.the_effect(terms, mention_of(lead), is_only_outcome)},
        }

    def _conformal(self, lead: Analysis, outcome_known: bool) -> Data:
        form = answers.form(lead)
        steps = [[form.arm_model(arm, alpha, outcome_known) for arm in ARMS] for alpha in self._alphas]
        return {
            "centres": [[self._function(lead, each) for each in (m.function, *m.tilt)] for m in steps[0]],
            "slacks": [[self._function(lead, each) for each in model.slack] for model in steps[0]],
            "cutoffs": [[[each.below, each.above] for each in step] for step in steps],
        }

    def _slider(self, lead: Analysis) -> list[int]:
        terms, doubted, approximate = lead.terms(INDIVIDUAL), bool(lead.threats), answers.is_approximate(lead)
        situations = {how: (True, how) for how in guidance.ASSIGNMENTS} | {"untreated": (False, UNKNOWN)}

        def claim(alpha: float, outcome_known: bool, assignment: str) -> Data:
            floor = answers.form_floor(alpha, outcome_known, assignment)
            judged = outcome_known and assignment == UNKNOWN
            usual, beyond = (
                interval_words.guarantee(
                    terms, pd.Series([floor, each], _CLAIM, object), None, doubted, judged
                )
                for each in (approximate, True)
            )
            return {
                "warnings": [self._place(each) for each in guidance.low_floor(floor)],
                "guarantee": self._place(usual),
                "beyond": self._place(beyond),
                "why": self._place(interval_words.why_lower(alpha, floor, outcome_known)),
            }

        def step(alpha: float) -> str:
            moved = lead.copy()
            moved.change("display", alpha=alpha)
            return json.dumps(
                {
                    "alpha": f"{alpha:.2f}" if round(alpha, 2) == alpha else f"{alpha:g}",
                    "warnings": [self._place(each) for each in words.standing_warnings(moved)],
                    "claims": {name: claim(alpha, *each) for name, each in situations.items()},
                }
            )

        return [self._steps.setdefault(each, len(self._steps)) for each in map(step, self._alphas)]

    def _place(self, sentence: str) -> int:
        pieces = tuple(
            self._pieces.setdefault(each, len(self._pieces)) for each in re.split(r"(\d+)", sentence)
        )
        return self._sentences.setdefault(pieces, len(self._sentences))


def _question(asked: Input, is_optional: bool = False) -> Data:
    faults = {kind: patient_words.fault(asked, kind) for kind in (IMPOSSIBLE, FRACTION, FAR, BEYOND)}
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
        "is_optional": is_optional,
        "unlearned": [patient_words.aside(asked, each) for each in asked.choices.values() or [""]],
    }


def _importance(terms: Terms) -> Data | None:
    if (size := terms.important) is None:
        return None
    ends = (-size, 0, size)
    rows = [[pd.Series({"lower": low, "upper": high, "unbounded": False}) for high in ends] for low in ends]
    return {
        "size": size,
        "sentences": [[interval_words.importance(terms, each) for each in row] for row in rows],
    }


def _words(terms: Terms) -> Data:
    unbounded = pd.Series({"lower": -math.inf, "upper": math.inf, "unbounded": True})
    return {
        "arms": terms.arms,
        "better": terms.better or "",
        "ways": patient_words.ways(terms),
        "tones": patient_words.tones(terms),
        "digits": terms.digits,
        "factor": terms.factor,
        "unit": terms.unit,
        "is_percent": terms.is_percent,
        "answers": terms.answers,
        "outcome": terms.outcome,
        "subject": patient_words.THIS_PATIENT,
        "too_few": interval_words.reading(terms, unbounded),
    }


def _plain(value: Any) -> Any:
    """A value that JSON can hold, which has no infinity and no NumPy."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float) and math.isinf(value):
        return {"infinite": 1 if value > 0 else -1}
    return value.item() if isinstance(value, np.generic) else value
