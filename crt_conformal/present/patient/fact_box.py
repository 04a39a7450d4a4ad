"""What patients like one can expect: a sentence, its range, the dots, and a row for each outcome."""

from dataclasses import dataclass
from typing import Self

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.analysis.patient.form import Difference, Values
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.patient import gain_words
from crt_conformal.present.patient.gain_words import CLEAR, PERHAPS, fill
from crt_conformal.present.patient.measures import Measure, common_time, measures
from crt_conformal.present.patient.overall import Overall
from crt_conformal.present.verdict import average_words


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
        return cls(
            arms, found, list(map(average_words.as_heading, names)), overall, [*notes, *overall.warnings]
        )

    @property
    def for_everybody(self) -> str:
        """The whole trial's answer, which stands until a patient is entered."""
        lead = Reading.of(self.measures[0], None)
        sentences = lead.sentence(self.arms), lead.headline, lead.range, lead.measure.meaning
        return " ".join(filter(None, [*sentences, self.overall.sentence, self.overall.harms]))


@dataclass(frozen=True)
class DotGroup:
    """Some of the dots, and what they stand for."""

    tone: str
    count: int
    text: str


@dataclass(frozen=True)
class FactRow:
    """One outcome in the table. `tag` is the badge, which is read before `change`."""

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
        state = gain_words.state_of(
            measure.counting, found, measure.shown, measure.varies and own is not None
        )
        tone = gain_words.tone_of(state, gain_words.way_of(found), measure.better)
        return cls(measure, found, own is not None, state, tone)

    @property
    def _change(self) -> float:
        return self.found.treated - self.found.control

    @property
    def _is_by_chance(self) -> bool:
        """Whether its own range leaves out zero, though the verdict does not bear that out."""
        return self.state != CLEAR and gain_words.excludes_zero(self.found)

    def sentence(self, arms: tuple[str, str], whom: str = "you") -> str:
        """The answer, to be said aloud. `whom` is the template for the people that it is about."""
        counting = self.measure.counting
        control, treated = counting.pair(self.found)
        if counting.is_chance:
            with_control, with_treated = counting.people(control, False), counting.people(treated, True)
        else:
            with_control = counting.numeral(control) + ("%" if counting.suffix == "%" else "")
            with_treated = counting.numeral(treated) + counting.suffix
        return fill(
            "chance" if counting.is_chance else "amount",
            whom=fill(whom if self.is_own else "everybody"),
            phrase=self.measure.phrase,
            denominator=counting.numeral(int(counting.factor)),
            control=arms[0],
            treated=arms[1],
            with_control=with_control,
            with_treated=with_treated,
        )

    @property
    def headline(self) -> str:
        """What the sentence's two figures come to."""
        counting = self.measure.counting
        control, treated = counting.pair(self.found)
        change = counting.change(self._change, True)
        if self.state == CLEAR:
            return fill(
                "gain_slight" if control == treated else "gain_clear", kind=fill(self.tone), change=change
            )
        return fill("gain_unconfirmed" if self._is_by_chance else f"gain_{self.state}", change=change)

    @property
    def range(self) -> str:
        if not (span := self.measure.counting.span(self.found.lower, self.found.upper)):
            return fill("no_range")
        return fill("allows_by_chance" if self._is_by_chance else "allows", span=span)

    def groups(self, treated: str) -> list[DotGroup]:
        counting = self.measure.counting
        if not counting.is_chance:
            return []
        fewest, most = sorted(counting.pair(self.found))
        changed = "changed" if self.state == CLEAR else "changed_unsure"
        groups = [
            DotGroup("both", fewest, fill("both_ways", verb=self.measure.verb)),
            DotGroup(
                self.tone, most - fewest, fill(changed, way=counting.way(self._change), treated=treated)
            ),
            DotGroup("neither", int(counting.factor) - most, fill(self.measure.rest)),
        ]
        return [each for each in groups if each.count]

    @property
    def row(self) -> FactRow:
        measure, counting = self.measure, self.measure.counting
        unit = counting.unit if counting.is_chance else ""
        if measure.constant:
            steps = counting.pair(self.found)[0]
            level, tag = f"{counting.numeral(steps)} {unit}", fill("tag_everybody" if steps else "tag_nobody")
            return FactRow(measure.label, "", level, level, "", measure.constant, self.tone, tag)
        control, treated = (f"{counting.level(each)} {unit}".strip() for each in counting.pair(self.found))
        span = [self.range]
        if measure.shown and self.state != CLEAR:  # what the trial shows must not vanish with the badge
            span.append(
                fill("on_average", kind=fill(gain_words.tone_of(CLEAR, measure.shown, measure.better)))
            )
        is_sizeable = self.state == CLEAR and control != treated
        return FactRow(
            label=measure.label,
            remark=measure.remark if self.is_own else f"{fill('whole_trial')} {measure.remark}".strip(),
            control=control,
            treated=treated,
            change=counting.change(self._change) if is_sizeable else "",
            span=" ".join(span),
            tone=self.tone,
            tag=fill("tag_unconfirmed" if self._is_by_chance else f"tag_{self.tone}"),
        )


@dataclass(frozen=True)
class FactBox:
    """The figures for people like one patient. `sentence` leads; `headline` and `range` follow it."""

    headline: str
    sentence: str
    range: str
    tone: str
    groups: list[DotGroup]
    overall: str
    header: list[str]
    rows: list[FactRow]  # none for one outcome
    how_sure: list[str]
    warnings: list[str]
    meaning: str = ""

    @classmethod
    def of(cls, consultation: Consultation, values: Values, is_addressed: bool = True) -> Self:
        """A patient who is yet to be treated `is_addressed` as "you"."""
        parts = consultation.parts
        frame, own = Frame.of(consultation, parts), [consultation.values_for(each, values) for each in parts]
        readings = [
            Reading.of(measure, None if measure.constant else measure.at(answers.form(part), given))
            for measure, part, given in zip(frame.measures, parts, own, strict=True)
        ]
        lead, effect = readings[0], answers.form(parts[0]).effect(own[0] or {})
        overall, is_too_small = frame.overall.at(effect, lead.state == PERHAPS)
        how_sure = list(frame.overall.how_sure)
        if is_too_small and frame.overall.has_threshold:
            how_sure.insert(1, fill("about_too_small"))
        if any(each.state == PERHAPS for each in readings):
            how_sure.insert(1, fill("about_perhaps"))
        whom = "you" if is_addressed else "similar"
        box = cls(
            headline=lead.headline,
            sentence=lead.sentence(frame.arms, whom if parts[0].display.inputs else "everybody"),
            range=lead.range,
            tone=lead.tone,
            groups=lead.groups(frame.arms[1]),
            overall=f"{overall} {frame.overall.harms}".strip(),
            header=frame.header,
            rows=[each.row for each in readings] if len(readings) > 1 else [],
            how_sure=how_sure,
            warnings=frame.warnings,
            meaning=lead.measure.meaning,
        )
        vars(box)["_asked"] = parts[0], own[0] or values  # for the attributes that version 0.2 had
        return box
