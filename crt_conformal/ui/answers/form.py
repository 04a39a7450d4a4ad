"""The short form for a new patient, with the answer beside it."""

import streamlit as st

from crt_conformal.analysis import answers
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.inputs import BEYOND, Input
from crt_conformal.conformal.guarantee import UNKNOWN
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.views import averages
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.wording import guidance, patient
from crt_conformal.ui import sidebar
from crt_conformal.ui.answers import patient_view
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_KEY = "form "
_UNTREATED = -1


def new_patient(analysis: Analysis) -> None:
    asked, answer = st.container(key="form").columns([2, 5], gap="medium")
    with asked:
        entries = [(each, _enter(each)) for each in answers.inputs(analysis)]
        values = {each.column: value for each, value in entries if value is not None}
        arm, assignment = _situation(analysis), UNKNOWN
        if arm is not None:
            entries.append((outcome := answers.outcome_input(analysis), _enter(outcome)))
            how = controls.worded(guidance.ASSIGNMENTS)
            assignment = controls.choice(
                st.selectbox,
                guidance.HOW_CHOSEN,
                f"{_KEY}assignment",
                UNKNOWN,
                help=guidance.WHY_ASSIGNMENT_MATTERS,
                **how,
            )
        st.button("Next patient", on_click=_clear, icon=":material/restart_alt:")
    sidebar.promise(answers.form_floor(analysis.alpha, arm is not None, assignment))
    faults = [(each, each.fault(value)) for each, value in entries if value is not None]
    with answer:
        if refusals := [patient.fault(each, kind) for each, kind in faults if kind not in (None, BEYOND)]:
            messages.error(" ".join(refusals))
        elif empty := [each for each, value in entries if value is None]:
            messages.inform(patient.missing(empty))
            messages.say(averages.opening(analysis)[0])
        else:
            known = None if arm is None else (arm, float(entries[-1][1] or 0))
            result = Answer.for_form(analysis, values, known, assignment)
            patient_view.show(analysis, result, "new-patient", with_inputs=False)
            if (subgroup := analysis.subgroup_for(INDIVIDUAL)) and not result.own.subgroup:
                messages.small(guidance.not_in_subgroup(subgroup.name))


def _situation(analysis: Analysis) -> int | None:
    words = patient.situations(analysis.terms(INDIVIDUAL))
    options = controls.worded(
        {_UNTREATED if arm is None else arm: messages.literal(text) for arm, text in words.items()}
    )
    arm = controls.choice(st.radio, "Treatment so far", f"{_KEY}arm", _UNTREATED, **options)
    return None if arm == _UNTREATED else arm


def _enter(asked: Input) -> float | None:
    label = messages.literal(asked.label)
    if asked.choices:
        menu = controls.worded(asked.choices)
        return controls.choice(
            st.selectbox, label, f"{_KEY}menu {asked.column}", index=None, placeholder="Choose", **menu
        )
    hint = f"In the trial: {patient.seen_range(asked)}"
    return controls.choice(
        controls.optional_number(), label, f"{_KEY}number {asked.column}", step=1.0, placeholder=hint
    )


def _clear() -> None:
    current = workspace()
    current.choices = {key: value for key, value in current.choices.items() if not key.startswith(_KEY)}
