"""What patients like one can expect: one number, its range, an array, and a row for each outcome."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Self

from crt_conformal.analysis import answers
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.consultation import Consultation
from crt_conformal.analysis.form import Difference, Values
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.views.measures import Measure, common_time, measures
from crt_conformal.present.views.overall import Overall
from crt_conformal.present.wording import average, gain
from crt_conformal.present.wording.gain import CLEAR, PERHAPS, UNCLEAR, fill


@dataclass(frozen=True)
class Frame:
    """All that is the same for every patient, for one treated arm. The calculator gets it as it is."""

    arms: tuple[str, str]
    measures: list[Measure]
    header: list[str]
    overall: Overall
    warnings: list[str]

    @classmethod
    def of(cls, consultation: Consultation, parts: list[Analysis]) -> Self:
        lead, found = parts[0], measures(consultation, parts)
        arms, overall = lead.terms(INDIVIDUAL).arms, Overall.of(consultation, lead, found)
        names = (common_time(parts) or "Outcome", *(each.removeprefix("the ") for each in arms), "Difference")
        notes = at_least(Severity.WARNING, answers.form(lead).outlook.notes)
        return cls(arms, found, list(map(average.as_heading, names)), overall, [*notes, *overall.warnings])


@dataclass(frozen=True)
class Group:
    """Some of the array's figures."""

    tone: str
    count: int
    text: str


@dataclass(frozen=True)
class Row:
    label: str
    remark: str
    control: str
    treated: str
    change: str
    span: str
    tone: str
    tag: str


@dataclass(frozen=True)
class Reading:
    """One outcome's difference, with what may be said of it."""

    measure: Measure
    found: Difference
    is_own: bool  # else it is the whole trial's
    state: str
    tone: str

    @classmethod
    def of(cls, measure: Measure, own: Difference | None) -> Self:
        found = own or measure.overall
        state = gain.state_of(measure.counting, found, measure.shown, measure.varies and own is not None)
        tone = gain.tone_of(state, gain.way_of(found), measure.better)
        return cls(measure, found, own is not None, state, tone)

    @property
    def _change(self) -> float:
        return self.found.treated - self.found.control

    @property
    def _is_by_chance(self) -> bool:
        return self.state == UNCLEAR and gain.excludes_zero(self.found)

    @property
    def headline(self) -> str:
        counting = self.measure.counting
        control, treated = counting.pair(self.found)
        key = "slight" if self.state == CLEAR and control == treated else self.state
        return fill(f"gain_{key}", change=counting.change(self._change, True), way=counting.way(self._change))

    def sentence(self, arms: tuple[str, str]) -> str:
        """It carries on from the headline."""
        counting = self.measure.counting
        control, treated = map(counting.level, counting.pair(self.found))
        kind, use = "chance" if counting.is_chance else "amount", "level" if self.state == UNCLEAR else "lead"
        return fill(
            f"{kind}_{use}",
            whom=fill("alike" if self.is_own else "everybody"),
            phrase=self.measure.phrase,
            denominator=counting.numeral(int(counting.factor)),
            control=arms[0],
            treated=arms[1],
            with_control=control + "%" * (counting.suffix == "%"),
            with_treated=treated + counting.suffix,
        )

    @property
    def range(self) -> str:
        span = self.measure.counting.span(self.found.lower, self.found.upper)
        return fill(
            "no_range" if not span else "allows_by_chance" if self._is_by_chance else "allows", span=span
        )

    def groups(self, treated: str) -> list[Group]:
        counting = self.measure.counting
        if not counting.is_chance:
            return []
        fewest, most = sorted(counting.pair(self.found))
        changed = fill(f"changed_{self.tone}", way=counting.way(self._change), treated=treated)
        groups = [
            Group("both", fewest, fill("both_ways", verb=self.measure.verb)),
            Group(self.tone, most - fewest, changed),
            Group("neither", int(counting.factor) - most, fill("neither_way", verb=self.measure.verb)),
        ]
        return [each for each in groups if each.count]

    @property
    def row(self) -> Row:
        counting, found = self.measure.counting, self.found
        control, treated = (
            f"{counting.level(each)} {counting.unit * counting.is_chance}".strip()
            for each in counting.pair(found)
        )
        span = counting.span(found.lower, found.upper, self.state != CLEAR)
        return Row(
            self.measure.label,
            " ".join(filter(None, [fill("whole_trial") * (not self.is_own), self.measure.remark])),
            control,
            treated,
            fill(f"cell_{self.state}", change=counting.change(self._change)),
            span and fill("cell_by_chance" if self._is_by_chance else "cell_span", span=span),
            self.tone,
            gain.TEMPLATES.get(f"tag_{self.tone}", ""),
        )


@dataclass(frozen=True)
class FactBox:
    headline: str
    sentence: str
    range: str
    tone: str
    groups: list[Group]
    overall: str
    header: list[str]
    rows: list[Row]  # none for one outcome
    how_sure: list[str]
    warnings: list[str]

    @classmethod
    def of(cls, consultation: Consultation, values: Values) -> Self:
        parts = consultation.parts
        frame, own = Frame.of(consultation, parts), [consultation.values_for(each, values) for each in parts]
        readings = [
            Reading.of(measure, measure.at(answers.form(part), given))
            for measure, part, given in zip(frame.measures, parts, own, strict=True)
        ]
        lead = readings[0]
        overall, is_too_small = frame.overall.at(
            answers.form(parts[0]).effect(own[0] or {}), lead.state == PERHAPS
        )
        asides = {
            "about_perhaps": any(each.state == PERHAPS for each in readings),
            "about_too_small": is_too_small and frame.overall.has_threshold,
        }
        first, *rest = frame.overall.how_sure
        box = cls(
            lead.headline,
            lead.sentence(frame.arms),
            lead.range,
            lead.tone,
            lead.groups(frame.arms[1]),
            overall,
            frame.header,
            [each.row for each in readings] * (len(readings) > 1),
            [first, *(fill(key) for key, applies in asides.items() if applies), *rest],
            frame.warnings,
        )
        vars(box)["_asked"] = parts[0], own[0] or values
        return box

    def _as_released(self, name: str) -> object:
        """In version 0.2, `Answer.forecast` had these. They are made only if a program asks."""
        if name not in ("context", "definition", "arrays", "notes"):
            raise AttributeError(name)
        return getattr(
            import_module("crt_conformal.retired.two_arrays").Forecast.of(*vars(self)["_asked"]), name
        )

    if not TYPE_CHECKING:  # or every misspelt name would pass the type check
        __getattr__ = _as_released
