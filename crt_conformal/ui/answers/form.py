"""The short form for a new patient, with the answer beside it."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.analysis.patient.inputs import BEYOND, Input
from crt_conformal.analysis.results import periods
from crt_conformal.conformal.guarantee import UNKNOWN
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.patient import overall, patient_words
from crt_conformal.ui import sidebar
from crt_conformal.ui.answers import patient_view
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_KEY = "form "
_UNTREATED = -1

Entry = tuple[Input, float | None]


def columns() -> tuple[DeltaGenerator, DeltaGenerator]:
    """The places for the questions and, beside them, for the answer."""
    asked, answer = st.container(key="form").columns([3, 10], gap="medium")
    return asked, answer


def new_patient(analysis: Analysis, places: tuple[DeltaGenerator, DeltaGenerator] | None = None) -> None:
    """Draw the form and its answer, in `places` if the screen has made its `columns` already."""
    asked, answer = places or columns()
    if reason := periods.no_forecast(analysis):
        with answer:
            messages.inform(reason)
        sidebar.promise(0)
        return
    whole = workspace().analysis
    consultation = Consultation.of(analysis, whole)
    with asked:
        needed = [
            (each, _enter(each)) for each in consultation.inputs if each.column not in consultation.optional
        ]
        arm, outcome, assignment = _so_far(consultation)
        optional = _optional(consultation)
    values = {each.column: value for each, value in needed + optional if value is not None}
    faults = [(each, each.fault(value)) for each, value in needed + outcome + optional if value is not None]
    sidebar.promise(0)  # until an interval is shown
    with answer:
        if refusals := [
            patient_words.fault(each, kind) for each, kind in faults if kind not in (None, BEYOND)
        ]:
            messages.error(" ".join(refusals))
        elif empty := [each for each, value in needed + outcome if value is None]:
            messages.inform(patient_words.missing(empty))
            messages.say(overall.headline(consultation, analysis))
        else:
            known = None if arm is None else (arm, float(outcome[0][1] or 0))
            result = Answer.for_form(analysis, values, known, assignment, whole)
            sidebar.promise(answers.form_floor(analysis.alpha, known is not None, assignment))
            patient_view.show(analysis, result, "new-patient", with_inputs=False)
            if (subgroup := analysis.subgroup_for(INDIVIDUAL)) and not (
                result.own.subgroup or result.is_censored
            ):
                messages.small(guidance.not_in_subgroup(subgroup.name))
    if values or arm is not None:
        asked.button("Next patient", on_click=_clear, icon=":material/restart_alt:")


def _so_far(consultation: Consultation) -> tuple[int | None, list[Entry], str]:
    """The arm that the patient has had, their outcome with it, and how it was chosen."""
    lead = consultation.parts[0]
    if lead.trial.is_censored:
        return None, [], UNKNOWN
    words = patient_words.situations(lead.terms(INDIVIDUAL))
    options = controls.worded({_UNTREATED if arm is None else arm: text for arm, text in words.items()})
    arm = controls.choice(st.selectbox, patient_words.SO_FAR, f"{_KEY}arm", _UNTREATED, **options)
    if arm == _UNTREATED:
        return None, [], UNKNOWN
    entry = consultation.outcome, _enter(consultation.outcome)
    assignment = controls.choice(
        st.selectbox,
        guidance.HOW_CHOSEN,
        f"{_KEY}assignment",
        UNKNOWN,
        help=guidance.WHY_ASSIGNMENT_MATTERS,
        **controls.worded(guidance.ASSIGNMENTS),
    )
    return arm, [entry], assignment


def _optional(consultation: Consultation) -> list[Entry]:
    if not consultation.optional:
        return []
    with st.expander(patient_words.OPTIONAL, key="optional inputs", type="compact"):
        return [(each, _enter(each)) for each in consultation.inputs if each.column in consultation.optional]


def _enter(asked: Input) -> float | None:
    label = messages.literal(asked.label)
    if asked.choices:
        menu = controls.worded(asked.choices)
        value = controls.choice(
            st.selectbox, label, f"{_KEY}menu {asked.column}", index=None, placeholder="Choose", **menu
        )
    else:
        hint = f"In the trial: {patient_words.seen_range(asked)}"
        value = controls.choice(
            controls.optional_number(), label, f"{_KEY}number {asked.column}", step=1.0, placeholder=hint
        )
    messages.small(*filter(None, [patient_words.unlearned(asked)]))
    return value


def _clear() -> None:
    current = workspace()
    current.choices = {key: value for key, value in current.choices.items() if not key.startswith(_KEY)}
