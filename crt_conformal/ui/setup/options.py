"""The Columns screen's advanced settings: the design, and the method and model of the intervals."""

from contextlib import suppress

import streamlit as st

from crt_conformal.analysis.analysis import USUAL_ALPHA, Analysis
from crt_conformal.conformal.guarantee import AUTO, OFFERED
from crt_conformal.data.errors import InputError
from crt_conformal.data.trial import OBSERVATIONAL, RANDOMIZED
from crt_conformal.present import summaries
from crt_conformal.present.conformal import guidance
from crt_conformal.ui.setup import roles
from crt_conformal.ui.widgets import controls, messages, views
from crt_conformal.ui.widgets.controls import setting, worded


def method(analysis: Analysis) -> None:
    """Compare the conformal methods, and ask for one."""
    if analysis.trial.design == OBSERVATIONAL:
        messages.say(
            "An observational study is analysed by weighted split conformal, for effects on the treated."
        )
        return
    try:
        alpha = analysis.alpha
    except InputError as error:
        messages.error(error)
        alpha = USUAL_ALPHA
    views.section(summaries.method_comparison(min(analysis.trial.clusters_by_arm), alpha), heading=False)
    chosen = analysis.settings.model.method
    controls.bound(
        st.radio,
        "Method",
        "model.method",
        chosen,
        lambda new: analysis.change("model", method=new, split_for_patients=False),
        horizontal=True,
        **worded({each: guidance.METHOD_NAMES[each] for each in (*OFFERED, chosen)}),
    )
    with suppress(InputError):  # it was shown above
        messages.small(*dict.fromkeys(guidance.method_used(analysis, level) for level in analysis.levels))


def design(analysis: Analysis) -> None:
    designs = worded({RANDOMIZED: "Clusters were randomized", OBSERVATIONAL: "Observational: they were not"})

    def store(new: str) -> None:
        roles.set_roles(analysis, design=new)
        analysis.change("model", method=AUTO)

    chosen = controls.bound(
        st.radio,
        "Study design",
        "design",
        analysis.settings.mapping.design,
        store,
        horizontal=True,
        **designs,
    )
    if chosen == OBSERVATIONAL:
        roles.role(
            analysis, "Propensity column", "propensity", placeholder="None: estimate it from the covariates"
        )


def model(analysis: Analysis) -> None:
    first, second, third = st.columns(3)
    learners = {
        "auto": "Automatic",
        "linear": "Linear",
        "forest": "Random forest",
        "boosting": "Boosting",
        "additive": "Additive",
        "paper": "The paper's",
    }
    setting(first.selectbox, "Outcome model", analysis, "model.learner", **worded(learners))
    training = {"borrow": "Borrow from the other arm", "pooled": "Pooled", "per-arm": "Each arm alone"}
    setting(second.selectbox, "Training", analysis, "model.training", **worded(training))
    setting(
        third.number_input,
        "Seed",
        analysis,
        "model.random_state",
        step=1,
        help="Fix it before you see the results.",
    )
    means = {"patients": "Average the patients' predictions", "means": "Fit on cluster means"}
    setting(first.selectbox, "Cluster predictions", analysis, "model.cluster_model", **worded(means))
    scores = {"absolute": "One width for everybody", "scaled": "Narrower where more predictable"}
    setting(second.selectbox, "Score", analysis, "model.score", **worded(scores))
    setting(
        third.selectbox,
        "A cluster's effect is on its",
        analysis,
        "display.summary",
        disabled=analysis.trial.ratio is not None,  # a rate has no total
        **worded({"mean": "Mean", "total": "Total"}),
    )
    _calibration(analysis)
    setting(
        st.checkbox,
        "Train on the chosen subgroup alone, as the paper does",
        analysis,
        "model.train_on_subgroup",
    )


def _calibration(analysis: Analysis) -> None:
    chosen, (amount, named) = analysis.settings.model.calibration, st.columns([1, 2])
    is_named = isinstance(chosen, tuple)

    def store(new: float | list[str] | None) -> None:
        value: float | tuple[str, ...] | None = tuple(new) if isinstance(new, list) else new
        if isinstance(value, float) and value.is_integer():  # a count, and no share
            value = int(value)
        analysis.change("model", calibration=value or None)

    controls.bound(
        controls.optional_number(amount),
        "Calibration clusters in each arm",
        "calibration",
        None if isinstance(chosen, tuple | None) else float(chosen),
        store,
        min_value=0.0,
        step=1.0,
        placeholder="Automatic",
        disabled=is_named,
        help="A count, or a share below 1.",
    )
    names = list(chosen) if isinstance(chosen, tuple) else []
    clusters = list(dict.fromkeys([*map(str, analysis.trial.sample.cluster_ids), *names]))
    controls.bound(
        named.multiselect,
        "Or name them",
        "named calibration",
        names,
        store,
        options=clusters,
        placeholder="At random",
    )
