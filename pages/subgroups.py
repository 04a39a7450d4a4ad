import streamlit as st

from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.setup import subgroups
from crt_conformal.data.errors import InputError
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present.conformal import guidance
from crt_conformal.ui import gates, screens
from crt_conformal.ui.setup import builder
from crt_conformal.ui.widgets import controls, messages, views
from crt_conformal.ui.workspace import workspace

analysis, current = gates.confirmed(), workspace()


def show_results(subgroup: NamedSubgroup) -> None:
    subgroups.add(analysis, subgroup)
    current.choices = {key: value for key, value in current.choices.items() if not key.startswith("builder")}
    screens.go(screens.RESULTS)


def from_a_rule() -> None:
    nouns = {INDIVIDUAL: "Patients", CLUSTER: "Clusters"}
    levels = controls.worded({level: noun for level, noun in nouns.items() if level in analysis.levels})
    level = controls.choice(
        st.radio, "A subgroup of", "builder level", levels["options"][0], horizontal=True, **levels
    )
    built = builder.rule(analysis, level)
    typed = controls.choice(
        st.text_input, "Or type a rule", "builder rule", "", placeholder="age >= 70 and sex == 'F'"
    )
    if not (rule := typed.strip() or built):
        return
    name = controls.choice(
        st.text_input, "Name", "builder name", "", placeholder="Optional", max_chars=60, width=360
    )
    new = NamedSubgroup(name.strip() or rule, rule, level)
    try:
        subgroups.check(analysis, new)
        views.table(subgroups.support(analysis, [new]))
        notes = subgroups.cautions(analysis, new)
    except InputError as error:
        messages.error(error)
        return
    warnings = at_least(Severity.WARNING, notes)
    messages.warn(*warnings)
    messages.small(*(note for note in notes if note not in warnings))
    if st.button("Add this subgroup", type="primary"):
        show_results(new)


def existing() -> None:
    st.subheader("Your subgroups")
    views.table(subgroups.support(analysis, analysis.settings.subgroups))
    with st.container(horizontal=True):
        for each in analysis.settings.subgroups:
            label = f"Remove {messages.literal(each.name)}"
            st.button(label, key=f"remove {each.name}", on_click=subgroups.remove, args=(analysis, each.name))


messages.say(guidance.SUBGROUPS)
if usual := builder.shortcuts(analysis):
    show_results(usual)
with st.expander("Other limits, several columns, or a typed rule", key="subgroup from a rule"):
    from_a_rule()
if analysis.settings.subgroups:
    existing()
