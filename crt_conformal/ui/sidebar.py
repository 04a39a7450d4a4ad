"""The controls that serve every screen."""

from contextlib import suppress
from typing import TYPE_CHECKING

import streamlit as st

from crt_conformal.data.errors import InputError
from crt_conformal.locations import EXAMPLE
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

if TYPE_CHECKING:
    from crt_conformal.analysis.analysis import Analysis
    from crt_conformal.present.conformal.intervals import Intervals


def sidebar() -> None:
    current = workspace()
    for once_a_run in ("promise", "switch drawn", messages.FOLDS):
        st.session_state.pop(once_a_run, None)
    if current.analysis is None:
        return
    if current.is_ready:
        with suppress(InputError):  # the screen itself explains settings that cannot be used
            _alpha(current.analysis)
            _subgroup(current.analysis)
    from crt_conformal.present.conformal.guidance import EXAMPLE_IS_CLEARER

    analysis = current.analysis
    messages.small(EXAMPLE_IS_CLEARER if is_example(analysis) else f"File: {analysis.source.name}")


def is_example(analysis: "Analysis") -> bool:
    source = analysis.source
    return source.name == EXAMPLE.name and source.content == EXAMPLE.read_bytes()


def promise(floor: float, approximate: bool = False) -> None:
    """Say under the slider what it guarantees here. A screen with another floor says it again."""
    from crt_conformal.analysis.patient import answers
    from crt_conformal.analysis.results import comparisons
    from crt_conformal.present.conformal import guidance
    from crt_conformal.present.conformal.intervals import interval_levels

    if (slot := st.session_state.get("promise")) is not None:
        whole = workspace().analysis
        analysis = whole and comparisons.shown(whole)
        doubted = analysis is not None and bool(analysis.threats)
        rough = analysis is not None and (
            answers.is_approximate(analysis) or analysis.trial.weights_are_estimated
        )
        has_patients = analysis is None or len(interval_levels(analysis)) > 1
        whom = "patients or clusters" if has_patients else "clusters"
        slot.caption(guidance.alpha_promise(floor, approximate or rough, doubted, whom))


def promise_of(found: "Intervals") -> None:
    """Say what these intervals guarantee: nothing, where none is shown."""
    promise(0 if found.is_unbounded else found.floor, bool(found.table["approximate"].any()))


def _alpha(whole: "Analysis") -> None:
    from crt_conformal.analysis.analysis import LARGEST_ALPHA
    from crt_conformal.analysis.results import comparisons
    from crt_conformal.conformal.guarantee import floor
    from crt_conformal.present.conformal import guidance

    analysis = comparisons.shown(whole)
    alpha = analysis.alpha
    controls.bound(
        st.slider,
        "Alpha",
        "alpha",
        alpha,
        lambda new: whole.change("display", alpha=round(new, 6)),
        min_value=min(0.01, alpha),
        max_value=max(LARGEST_ALPHA, alpha),
        step=0.01,
        help=f"{guidance.ALPHA} {guidance.alpha_advice(analysis.trial.n_clusters, analysis.least_alpha)}",
    )
    st.session_state["promise"] = st.empty()
    lowest = min(floor(analysis.chosen_method(level), alpha) for level in analysis.levels)
    promise(lowest if alpha >= analysis.least_alpha else 0)


def _subgroup(analysis: "Analysis") -> None:
    if names := [each.name for each in analysis.settings.subgroups]:
        controls.bound(
            st.selectbox,
            "Subgroup",
            "subgroup",
            analysis.settings.display.subgroup or "",
            lambda name: analysis.change("display", subgroup=name or None),
            options=["", *names],
            format_func=lambda name: name or "Everybody",
        )
