from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.results import comparisons
from crt_conformal.analysis.settings import (
    Display,
    Further,
    Mapping,
    NamedSubgroup,
    OutcomeSettings,
    Settings,
)
from crt_conformal.analysis.setup import edits, first_guess, outcome_settings, saved
from crt_conformal.data.subgroup import Subgroup

ARMS = {"Usual care": "the usual care", "Talk": "talking therapy", "Walk": "daily walks"}
VISITS = {"3": "spring", "6": "summer", "12": "a year"}
OUTCOMES = {
    "pain": OutcomeSettings("pain", "lower", None, None, (-9.0, 9.0), None, "knee pain", "points", None, 0.5),
    "sleep": OutcomeSettings(
        "sleep", "higher", outcome_name="rest", unit="hours", good=">= 1", good_name="ok"
    ),
    "falls": OutcomeSettings("falls", "lower", "count", per="days", outcome_name="tumbles"),
}
EDITS = st.one_of(
    st.tuples(st.just("outcome"), st.sampled_from(list(OUTCOMES))),
    st.tuples(st.sampled_from(["treated", "control"]), st.sampled_from(list(ARMS))),
    st.tuples(st.just("follow_up"), st.sampled_from(list(VISITS))),
)


@cache
def long_trial():
    """Three outcomes, three arms and three visits after baseline, all in use and all named."""
    rng, patient = np.random.default_rng(0), np.tile(np.arange(48), 4)
    frame = pd.DataFrame(
        {
            "id": patient,
            "clinic": patient // 4,
            "arm": np.array(list(ARMS))[patient // 4 % 3],
            "wing": np.array(["East", "West"])[patient // 4 % 2],
            "visit": np.repeat([0, 3, 6, 12], 48),
            "age": rng.integers(30, 80, 48)[patient],
            "pain": rng.normal(size=192).round(2),
            "sleep": rng.normal(size=192).round(2),
            "mood": rng.normal(size=192).round(2),
            "falls": rng.poisson(2, 192),
            "days": rng.integers(20, 30, 192),
        }
    )
    mapping = Mapping("clinic", "arm", None, (), "id", "Talk", "Usual care", time="visit", baseline="0")
    subgroups = (NamedSubgroup("Sore, awake", "pain_baseline >= 0 and `sleep` < 0.5 and wing != 'sleep'"),)
    display = Display(control_name=ARMS["Usual care"], inputs=("pain_baseline", "age"))
    chosen = Settings(mapping=mapping, subgroups=subgroups, display=display).with_outcomes(*OUTCOMES.values())
    analysis = Analysis(Source("trial.csv", frame.to_csv(index=False).encode()), chosen)
    for arm in ("Walk", "Talk"):
        analysis.remap(treated=arm)
        analysis.change("display", treated_name=ARMS[arm])
    for visit, name in VISITS.items():
        analysis.remap(follow_up=visit)
        analysis.change("display", time_point=name)
    analysis.change("further", arms=("Walk",), visits=("3", "6"))
    first_guess.apply_ticks(analysis, {})
    return analysis


def edited(*changes, analysis=None, history=None):
    analysis, history = analysis or long_trial().separate(), [] if history is None else history
    for role, value in changes:
        edits.change_roles(analysis, history, {}, **{role: value})
    return analysis


def members(analysis):
    return list(Subgroup.parse(analysis.settings.subgroups[0].rule).units(analysis.trial, "individual"))


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.lists(EDITS, min_size=1, max_size=4))
def test_choosing_another_primary_outcome_arm_or_visit_loses_nothing(changes):
    analysis, history = long_trial().separate(), []
    for role, value in changes:
        edited((role, value), analysis=analysis, history=history)
        mapping, display, further = (getattr(analysis.settings, p) for p in ("mapping", "display", "further"))
        assert getattr(mapping, role) == value and analysis.problem is None
        assert {
            each.outcome: replace(each, time_point=None) for each in analysis.settings.outcomes
        } == OUTCOMES
        assert sorted([mapping.control, mapping.treated, *further.arms]) == sorted(ARMS)
        assert sorted([mapping.follow_up, *further.visits]) == sorted(VISITS)
        assert (display.treated_name, display.control_name) == (ARMS[mapping.treated], ARMS[mapping.control])
        assert display.time_point == VISITS[mapping.follow_up]
        assert "age" in analysis.display.inputs
    if mapping.outcome != "falls":  # a rate's table is reshaped otherwise
        assert analysis.display.inputs == (f"{mapping.outcome}_baseline", "age")
    if {mapping.treated, mapping.control} == {"Talk", "Usual care"}:
        assert members(analysis) == members(long_trial())


DETOURS = st.sampled_from(
    [
        *(("outcome", column) for column in ("sleep", "mood", None)),
        *(("arm", column) for column in ("wing", None)),
        *(("time", None), ("treated", None), ("control", None), ("follow_up", None)),
        *(("per", "days"), ("design", "observational")),
    ]
)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.lists(DETOURS, min_size=1, max_size=3, unique_by=lambda change: change[0]))
def test_undoing_some_edits_by_hand_brings_everything_back(changes):
    analysis, history, way_back = long_trial().separate(), [], []
    for role, value in changes:
        way_back.insert(0, (role, getattr(analysis.settings.mapping, role)))
        edited((role, value), analysis=analysis, history=history)
    found, start = edited(*way_back, analysis=analysis, history=history).settings, long_trial().settings
    assert (found.mapping, found.further, found.outcomes) == (start.mapping, start.further, start.outcomes)
    assert set(found.display.value_names) == set(start.display.value_names)
    assert replace(found.display, value_names=()) == replace(start.display, value_names=())
    assert members(analysis) == members(long_trial())


def test_the_example_keeps_both_outcomes_and_every_comparison_when_they_are_swapped():
    analysis = first_guess.example()
    pain, soreness = analysis.settings.outcomes
    edited(("outcome", "soreness"), analysis=analysis)
    assert analysis.settings.outcomes == (soreness, pain)
    assert [each.outcome for each in comparisons.comparisons(analysis)] == ["soreness", "pain_12m"]


def test_arms_that_were_given_by_code_or_not_at_all_swap_with_their_names():
    analysis = first_guess.example()
    analysis.change("mapping", treated=None, control=None)
    edited(("treated", "Usual care"), analysis=analysis)
    assert analysis.terms("cluster").arms == ("the programme", "usual care")


def test_a_column_that_takes_another_main_role_leaves_its_own_open():
    assert edited(("arm", "clinic")).settings.mapping.open_roles == ("cluster",)


def test_an_outcome_that_is_removed_and_added_again_is_as_it_was():
    analysis, history = long_trial().separate(), []
    edits.choose_further(analysis, history, ["falls"])
    assert [each.outcome for each in analysis.settings.outcomes] == ["pain", "falls"]
    edits.choose_further(analysis, history, ["sleep", "falls"])
    assert analysis.settings == long_trial().settings


@pytest.mark.parametrize("which", [None, "sleep"])
@pytest.mark.parametrize(("name", "value"), [("per", "days"), ("outcome_type", "count"), ("event", "1")])
def test_what_described_an_outcome_goes_with_its_meaning_and_comes_back_with_it(which, name, value):
    analysis, history = long_trial().separate(), []
    start = outcome_settings.settings_of(analysis, which)
    edits.change_outcome(analysis, history, which, **{name: value})
    assert outcome_settings.settings_of(analysis, which) != replace(start, **{name: value})
    edits.change_outcome(analysis, history, which, **{name: None})
    assert analysis.settings == long_trial().settings


def test_a_name_that_says_when_does_not_follow_the_outcome_to_another_visit():
    chosen = Settings(
        mapping=Mapping(outcome="pain", time="visit", follow_up="12"),
        display=Display(outcome_name="pain at 12 months"),
        further=Further((OutcomeSettings("mood", outcome_name="PHQ-9", time_point="12 months"),)),
    )
    found = [(each.outcome_name, each.time_point) for each in chosen.remapped(follow_up="6").outcomes]
    assert found == [("", None), ("PHQ-9", None)]


def test_the_names_of_arms_that_are_not_in_use_are_saved():
    opened = saved.load(saved.save(long_trial(), with_data=False)).settings
    assert (
        opened.remapped(treated="Walk").display.treated_name == opened.name_of("arm", "walk") == ARMS["Walk"]
    )
