"""Events as files code them, through the settings that the app and the command line share."""

import numpy as np
import pandas as pd
import pytest

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.diagnostics.obstacles import obstacles
from crt_conformal.analysis.diagnostics.remedies import applied, remedies
from crt_conformal.analysis.results import comparisons, effects
from crt_conformal.analysis.settings import Further, Mapping, OutcomeSettings, Settings
from crt_conformal.analysis.setup import first_guess, status_question
from tests.data.test_status import followed

FRAME, CAUSE = followed(size=800)  # the treatment nearly halves the rate of the event


def opened(frame, mapping=None, **parts):
    source = Source("trial.csv", frame.to_csv(index=False).encode())
    return Analysis(source, Settings(mapping=mapping or Mapping(), **parts))


def with_status(column, codes):
    return FRAME.assign(**{column: np.array(codes)[CAUSE]})


def advised(frame, outcome):
    """After the first guess, a direction for the bare column, and a click on our first remedy."""
    analysis = opened(frame)
    first_guess.guess(analysis)
    first_guess.change_roles(analysis, True, outcome=outcome, per=None, event=None)
    analysis.remap(better="higher")
    note = (obstacles(analysis) or analysis.warnings)[0]
    return applied(analysis, remedies(analysis, note)[0], {})


@pytest.mark.parametrize("starts_from_time", [True, False])
@pytest.mark.parametrize("column", ["CNSR", "censored"])
def test_our_advice_on_a_censoring_flag_leads_to_the_benefit(column, starts_from_time):
    analysis = advised(with_status(column, (1, 0, 1)), "days" if starts_from_time else column)
    assert status_question.question(analysis).event == "0"
    assert analysis.settings.mapping.better is None  # "higher" was said of something else
    analysis.remap(better="lower")
    assert effects.findings(analysis)[0].verdict.is_benefit and not analysis.threats
    assert column not in analysis.terms("cluster").outcome


@pytest.mark.parametrize(("column", "codes"), [("status", (1, 2, 1)), ("cens", (1, 0, 1))])
def test_the_app_asks_where_the_event_is_not_evident(column, codes):
    analysis = advised(with_status(column, codes), "days")
    asked, event = status_question.question(analysis), str(codes[1])
    assert not asked.is_answered and asked.counts[event] == (CAUSE == 1).sum() and analysis.problem
    status_question.answer_event(analysis, None, event)
    assert sum(arm.events for arm in effects.arms(analysis)) == (CAUSE == 1).sum()


def test_death_is_proposed_as_competing_and_appears_among_the_outcomes():
    analysis = advised(with_status("status", ("Censored", "Readmitted", "Died")), "status")
    status_question.answer_event(analysis, None, "Readmitted")
    assert status_question.question(analysis).censored == ["Censored"]
    analysis.change("display", horizon=150.0, average="patients")
    found = effects.findings(analysis)
    assert [each.comparison.outcome for each in found] == ["status", "status = Died"]
    for cause, finding in enumerate(found, 1):  # nobody is censored before day 200
        shares = ((cause == CAUSE) & (FRAME["days"] <= 150)).groupby(FRAME["arm"]).mean()
        assert (finding.verdict.average.control, finding.verdict.average.treated) == pytest.approx(
            tuple(shares)
        )
    status_question.answer_competing(analysis, None, [])
    assert len(comparisons.comparisons(analysis)) == 1 and analysis.threats


def with_further(*outcomes, **columns):
    frame = FRAME.assign(pain=np.random.default_rng(0).normal(-FRAME["arm"]), **columns)
    return opened(frame, Mapping("clinic", "arm", "pain", better="lower"), further=Further(outcomes))


@pytest.mark.parametrize(
    ("value", "roles"),
    [
        (0, {}),
        ("No", {}),
        (False, {}),
        ("No", {"event": "Yes"}),
        (0, {"outcome_type": "count"}),
        (0, {"per": "days"}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_harm_that_nobody_had_is_a_result(value, roles):
    analysis = with_further(OutcomeSettings("sae", "lower", **roles), sae=value)
    primary, harm = effects.findings(analysis)
    assert primary.verdict.is_benefit and not harm.verdict.shown
    assert [(arm.events, arm.patients) for arm in harm.arms] == [(0, 400), (0, 400)]
    assert any("0 of 400 in the treated arm" in note for note in harm.comparison.analysis.warnings)


@pytest.mark.parametrize(
    ("outcome", "values", "words"),
    [
        (OutcomeSettings("z"), 7, "is constant"),
        (OutcomeSettings("z"), np.nan, "is empty"),
        (OutcomeSettings("z"), np.where(FRAME["arm"], CAUSE, np.nan), "one arm only"),
        (OutcomeSettings("z", per="days", horizon=9000.0), 1 * (CAUSE == 1), "beyond the follow-up"),
        (OutcomeSettings("z", good="<= no_such_column"), CAUSE, "no_such_column"),
    ],
)
def test_one_outcomes_trouble_never_stops_the_others(outcome, values, words):
    analysis = with_further(outcome, OutcomeSettings("fell"), z=values, fell=1 * (CAUSE == 1))
    assert [each.comparison.outcome for each in effects.findings(analysis)] == ["pain", "fell"]
    (note,) = comparisons.left_out(analysis)
    assert words in note and not comparisons.never_made(analysis)


def test_a_slip_in_a_name_is_told_from_trouble_in_the_data():
    (slip,) = comparisons.never_made(with_further(OutcomeSettings("dayz")))
    assert "Did you mean “days”" in slip


def test_too_many_comparisons_are_refused_before_any_is_made():
    names = [f"item{number}" for number in range(comparisons.MOST_COMPARISONS)]
    frame = pd.concat([FRAME, pd.DataFrame(dict.fromkeys(names, CAUSE))], axis=1)
    mapping, further = Mapping("clinic", "arm", "days"), tuple(map(OutcomeSettings, names))
    analysis = opened(frame, mapping, further=Further(further))
    (refusal,) = comparisons.never_made(analysis)
    assert "151 comparisons" in refusal and "at most 150" in refusal
    assert len(comparisons.comparisons(analysis)) == 1 and comparisons.left_out(analysis) == [refusal]
    analysis.change("further", outcomes=further[1:])
    assert comparisons.too_many(analysis) is None
