import streamlit as st

from crt_conformal.analysis import subgroups
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.data.errors import InputError
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present.wording import guidance
from crt_conformal.ui import gates
from crt_conformal.ui.setup import builder
from crt_conformal.ui.widgets import controls, messages, views
from crt_conformal.ui.workspace import workspace

analysis = gates.confirmed()
messages.say(guidance.SUBGROUPS)

if existing := analysis.settings.subgroups:
    views.table(subgroups.support(analysis, existing))
    with st.container(horizontal=True):
        for each in existing:
            st.button(
                f"Remove {messages.literal(each.name)}",
                key=f"remove {each.name}",
                on_click=subgroups.remove,
                args=(analysis, each.name),
            )

st.header("Add a subgroup")
levels = {
    level: words
    for level, words in ((INDIVIDUAL, "Patients"), (CLUSTER, "Clusters"))
    if level in analysis.levels
}
level = controls.choice(
    st.radio, "A subgroup of", "builder level", next(iter(levels)), horizontal=True, **controls.worded(levels)
)
rule = builder.rule(analysis, level)
with st.expander("Or type a rule"):
    typed = controls.choice(st.text_input, "Rule", "builder rule", "", placeholder="age >= 70 and sex == 'F'")
rule = typed.strip() or rule

if rule:
    name = controls.choice(
        st.text_input, "Name", "builder name", "", placeholder="Optional", max_chars=60, width=360
    )
    new = NamedSubgroup(name.strip() or rule, rule, level)
    try:
        subgroups.check(analysis, new)
        views.table(subgroups.support(analysis, [new]))
        notes = subgroups.cautions(analysis, new)
        warnings = at_least(Severity.WARNING, notes)
        messages.warn(*warnings)
        messages.small(*(note for note in notes if note not in warnings))
        if st.button("Add this subgroup", type="primary"):
            subgroups.add(analysis, new, choose=False)
            current = workspace()
            current.choices = {
                key: value for key, value in current.choices.items() if not key.startswith("builder")
            }
            st.rerun()
    except InputError as error:
        messages.error(error)
