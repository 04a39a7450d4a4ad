"""What a new patient is told: each number against a known truth, and each sentence against its number."""

import io
import re
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader
from scipy.stats import norm

from crt_conformal.analysis import answers, effects, first_guess
from crt_conformal.analysis.consultation import Consultation
from crt_conformal.analysis.form import Difference
from crt_conformal.analysis.settings import Further, FurtherOutcome
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import InputError
from crt_conformal.outlook.good import GoodResult
from crt_conformal.present.calculator.page import calculator_page
from crt_conformal.present.documents.report import one_page
from crt_conformal.present.views import forecast
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.patient_card import Card
from crt_conformal.present.views.patient_html import card_html
from crt_conformal.present.wording import gain, patient
from crt_conformal.present.wording.gain import Counting
from tests.present.calculator_trials import analysis_of, censored, harmed, pain, several, table, wedge

PAIN = Terms("individual", "pain", ("usual care", "therapy"), "lower", "points")
SOMEBODY = {"pain_0": 7.0, "age": 60.0, "diet": 1.0}
HUNDRED = Counting.of_chances(100)


def answer_for(analysis, known=None, **values):
    return Answer.for_form(analysis, SOMEBODY | values, known, "unknown")


def in_view(answer):
    return unescape(re.sub("<[^>]*>", " ", card_html(Card.of(answer)))).split()


def numbers(text):
    return [float(each) for each in re.findall(r"\d+(?:\.\d+)?", text.replace(",000", "000"))]


def shifted(effect, **display):
    """Pain is normal about 5, with a standard deviation of 1.5, and therapy adds just `effect`."""
    frame = table(clusters=60, size=20)
    noise = pd.Series(np.random.default_rng(0).normal(0, 1.5, len(frame)))
    noise -= noise.groupby(frame["arm"]).transform("mean")
    frame["pain_12m"] = 5 + noise + effect * (frame["arm"] == "Therapy")
    return analysis_of(frame, inputs=("age",), display={"good": "<= 4", "unit": "points"} | display)


@settings(max_examples=300, derandomize=True)
@given(st.floats(0, 1), st.floats(0, 1), st.sampled_from([100, 1000]))
def test_the_rounded_chances_differ_by_the_rounded_gain(control, treated, denominator):
    first, second = Counting.of_chances(denominator).pair(Difference(control, treated, -1, 1))
    assert abs(second - first - denominator * (treated - control)) <= 0.5 + 1e-9
    assert max(abs(first - denominator * control), abs(second - denominator * treated)) <= 0.75 + 1e-9
    assert 0 <= min(first, second) <= max(first, second) <= denominator


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ((0.022, 0.151), "2 to 16 more"),
        ((-0.094, -0.011), "1 to 10 fewer"),
        ((0.002, 0.1), "under 1 to 10 more"),
        ((-0.002, 0.1), "1 fewer to 10 more"),
        ((-np.inf, np.inf), ""),
    ],
)
def test_a_range_is_rounded_outwards_and_never_across_zero(ends, words):
    assert HUNDRED.span(*ends) == words


@pytest.mark.parametrize(
    ("lower", "shown", "varies", "state"),
    [
        (0.02, 1, False, gain.CLEAR),
        (-0.02, 1, False, gain.PERHAPS),
        (0.02, 0, False, gain.UNCLEAR),
        (0.02, -1, False, gain.UNCLEAR),
        (0.02, -1, True, gain.CLEAR),
        (-0.02, 0, True, gain.UNCLEAR),
    ],
)
def test_one_kind_of_patient_is_credited_with_no_more_than_the_trial_shows(lower, shown, varies, state):
    assert gain.state_of(HUNDRED, Difference(0.2, 0.3, lower, 0.2), shown, varies) == state


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("<= 0.7 * start", "a drop of at least 30% in pain"),
        ("<= start - 1", "a drop of at least 1 point in pain"),
        ("< start", "any drop in pain"),
        ("<= start", "no rise in pain"),
        ("> start + 2", "a rise of more than 2 points in pain"),
        ("<= 4", "pain of 4 points or less"),
        ("<= goal - 2", "pain at least 2 points below the goal"),
        ("<= start + 1", "pain <= start + 1"),
    ],
)
def test_a_good_result_in_words(rule, words):
    said = patient.good_result(PAIN, GoodResult.parse(rule), "start", "the goal")
    assert said == f"A good result is {words}."


@pytest.mark.parametrize(("effect", "tone", "verdict"), [(-1, "gain", "a benefit"), (1, "loss", "harm")])
def test_a_gain_or_a_loss_is_the_true_one_and_its_figures_add_up(effect, tone, verdict):
    box = answer_for(shifted(effect)).forecast
    (change, _), (*_, treated, control), (near, far) = map(numbers, (box.headline, box.sentence, box.range))
    truth = [100 * norm.cdf(4, 5 + each, 1.5) for each in (0, effect)]
    assert [control, treated] == pytest.approx(truth, abs=6)  # three standard errors
    assert change == abs(treated - control) and near <= abs(truth[1] - truth[0]) <= far
    assert ("more" if effect < 0 else "fewer") in box.headline and f"shows {verdict}:" in box.overall
    assert {each.tone: each.count for each in box.groups} == {
        "both": min(control, treated),
        tone: change,
        "neither": 100 - max(control, treated),
    }


def test_no_effect_leads_with_no_clear_difference_and_does_not_claim_that_it_works_alike():
    box = answer_for(shifted(0)).forecast
    assert box.headline == "No clear difference." and re.search(r"\d fewer to (under )?\d more", box.range)
    assert {each.tone for each in box.groups} <= {"both", "unsure", "neither"}
    assert "does not show that it works alike" in box.how_sure[1] and "still differs" in box.how_sure[1]


@pytest.mark.parametrize(
    ("size", "words"), [(0.5, "is enough"), (1, "may be too small"), (2, "is too small")]
)
def test_whether_it_is_enough_to_matter_stands_beside_the_gain(size, words):
    analysis = shifted(-1, important=size)
    box, found = answer_for(analysis).forecast, effects.average(analysis)
    assert f"{words} to matter" in box.overall and box.headline.startswith("About")
    assert numbers(box.overall)[-4:] == pytest.approx(
        [-found.estimate, -found.upper, -found.lower, size], abs=0.01
    )
    assert any("can still move" in each for each in box.how_sure) == (size == 2)


def test_where_the_effect_varies_a_patient_gets_their_own_average():
    analysis = pain()
    for before in (4, 9):
        said = answer_for(analysis, pain_0=before).forecast.overall
        assert (
            "It varies" in said
            and "points better" in said
            and numbers(said)[0] == pytest.approx(0.7 * before - 2, abs=0.35)
        )


def test_variation_along_something_that_is_not_asked_is_a_warning_until_it_is_asked():
    analysis = harmed()
    assert "“Rural”, which this form does not ask" in answer_for(analysis).cautions[0]
    analysis.change("display", inputs=("rural",))
    town, country = (answer_for(analysis, rural=each) for each in (0, 1))
    assert not country.cautions and (town.forecast.tone, country.forecast.tone) == ("gain", "loss")


def test_a_censored_outcome_gets_its_chance_in_a_thousand_and_no_interval():
    answer = answer_for(censored(size=400, inputs=(), display={"horizon": 1.0}))
    card = Card.of(answer)
    assert "fewer in 1,000" in card.box.headline and "die within 1 year" in card.box.sentence
    assert numbers(card.box.sentence)[1:] == pytest.approx([19.8, 39.2], abs=8.5)  # three standard errors
    assert (
        sum(each.count for each in card.box.groups) == 1000 and "per 1,000 person-years" in card.box.overall
    )
    assert (
        card.picture is None
        and not card.has_guarantee
        and "follow-up ended at different times" in card.interval
    )


def test_a_count_says_how_many_have_any():
    frame = table(clusters=40, size=30)
    frame["falls"] = np.random.default_rng(0).poisson(np.where(frame["arm"] == "Therapy", 0.3, 0.7))
    analysis = analysis_of(frame, "falls", (), outcome_type="count")
    box = answer_for(analysis).forecast
    assert "fewer in 100" in box.headline and "have one or more falls" in box.sentence and box.tone == "gain"
    assert numbers(box.sentence) == pytest.approx(100 * (1 - np.exp([-0.3, -0.7])), abs=6)
    assert forecast.good_definition(analysis) == "A good result is no falls."


@pytest.fixture(scope="module")
def whole():
    return several()


def test_each_further_outcome_has_a_row_of_its_own_or_else_the_whole_trials(whole):
    without, given = (answer_for(whole, **more).forecast.rows for more in ({}, {"rash_0": 1.0}))
    assert [bool(each.remark) for each in without[:3]] == [False, True, True] and not given[2].remark
    for row, truth in ((without[2], (20, 50)), (given[2], (30, 60))):
        control, treated = numbers(row.control)[0], numbers(row.treated)[0]
        assert (control, treated) == pytest.approx(truth, abs=14) and row.tag == "harm"
        assert row.change == f"{treated - control:.0f} more"
    assert (without[1].label, without[1].change) == ("Sleep (hours)", "no clear difference")


def test_a_category_keeps_its_meaning_in_an_arm_that_has_other_categories(whole):
    consultation = Consultation.of(whole)
    exercise, diet = consultation.arms[1][0], consultation.inputs[2]
    code = next(code for code, words in diet.choices.items() if words == "Mixed")
    own = consultation.values_for(exercise, SOMEBODY | {"diet": code})["diet"]
    assert own != code and answers.inputs(exercise)[2].choices[own] == "Mixed"


def test_a_further_difference_is_clear_only_if_results_shows_it():
    frame, random = table(clusters=40), np.random.default_rng(0)
    names = [f"y{number}" for number in range(5)]
    noise = pd.DataFrame(random.normal(size=(len(frame), 5)), columns=names)
    noise -= noise.groupby(frame["arm"]).transform("mean")
    noise["y0"] += 0.225 * (frame["arm"] == "Therapy")
    analysis = analysis_of(frame.join(noise), inputs=())
    for count, shown in ((1, True), (5, False)):
        outcomes = tuple(FurtherOutcome(each, "higher") for each in names[:count])
        analysis.settings = replace(analysis.settings, further=Further(outcomes))
        finding, row = effects.findings(analysis)[1], answer_for(analysis).forecast.rows[1]
        assert finding.average.is_shown and finding.shown == shown
        assert (row.tag == "benefit") == shown and ("could be chance" in row.span) != shown


def test_the_answer_for_one_outcome_has_at_most_110_words_in_view():
    example = first_guess.example()
    example.settings = replace(example.settings, further=Further())
    example.change("display", important=1.0)
    names = {"outcome_name": "knee pain", "time_point": "12 months", "treated_name": "the programme"}
    found = [
        *(answer_for(example, pain_baseline=each, sex=0.0) for each in (2.0, 6.0, 9.0)),
        *(answer_for(shifted(each, important=1.0, **names)) for each in (0, -0.5)),
        answer_for(censored(inputs=())),
        answer_for(analysis_of(table(), "healed", better="higher")),
    ]
    longest = max(([*in_view(each), *patient.HOW_SURE.split()] for each in found), key=len)
    assert len(longest) <= 110, " ".join(longest)


def test_the_guarantee_and_why_it_is_lower_are_folded_and_only_beside_an_interval():
    analysis = pain()
    card = Card.of(answer := answer_for(analysis))
    assert "at least 80 times" in card.how_sure[-1] and "times" not in in_view(answer)
    assert card.about_alpha[0].startswith("Why 80 in 100, where the trial's own results say 90?")
    row = answer.own.table.iloc[0]
    assert numbers(card.interval) == pytest.approx([-row["lower"], row["upper"]], abs=0.1)
    analysis.change("display", alpha=0.01)
    card = Card.of(answer_for(analysis))
    assert card.picture is None and "times in 100" not in " ".join(card.how_sure)


@pytest.mark.parametrize("known", [None, (1, 3.0)])
def test_the_pdf_says_all_that_the_screen_does_on_one_page(whole, known):
    answer = answer_for(whole, known, sleep_0=6.0)
    (page,) = PdfReader(io.BytesIO(one_page(whole, answer))).pages
    printed = "".join(page.extract_text().replace("ﬁ", "fi").replace("ﬀ", "ff").split())
    for text in [
        *map(unescape, re.split("<[^>]*>", card_html(Card.of(answer)))),
        *Card.of(answer).how_sure,
        "Age: 60",
    ]:
        assert "".join(text.split()) in printed


def test_a_mean_over_periods_gives_no_forecast_and_no_calculator():
    for ask in (answer_for, calculator_page):
        with pytest.raises(InputError, match="mean over 2 periods"):
            ask(wedge())


def test_a_clusters_mean_at_baseline_is_no_patients_own():
    frame = pd.concat([table(seed=each).assign(survey=each) for each in (0, 1)]).drop(columns="id")
    analysis = analysis_of(frame, inputs=(), patient=None, time="survey", baseline="0", follow_up="1")
    analysis.add_baseline_outcome()
    analysis.change("display", inputs=None)
    assert analysis.display.inputs == () and not analysis.display.good
    analysis.change("display", inputs=analysis.trial.covariates)
    assert "not this patient's own" in answers.inputs(analysis)[0].label


@pytest.mark.parametrize(
    ("column", "label", "choices"),
    [
        ("female", "Sex", ["Male", "Female"]),
        ("male", "Sex", ["Female", "Male"]),
        ("sex", "Sex (the trial's code)", ["0", "1"]),
        ("smoker", "Smoker", ["No", "Yes"]),
    ],
)
def test_a_zero_or_one_is_asked_in_plain_words(column, label, choices):
    (asked,) = answers.inputs(analysis_of(table().assign(**{column: np.arange(240) % 2}), inputs=(column,)))
    assert (asked.label, list(asked.choices.values())) == (label, choices)


def test_a_stratum_is_averaged_over_unless_it_is_named_as_an_input():
    frame = table(clusters=40).assign(region=np.arange(400) // 100)
    analysis = analysis_of(frame, stratum="region")
    analysis.change("display", inputs=None)
    assert "region" not in analysis.display.inputs and Card.of(answer_for(analysis)).picture
    analysis.change("mapping", covariates=("age", "region"))
    analysis.change("display", inputs=("region",), good="")
    assert list(answer_for(analysis, region=2.0).inputs.values()) == ["2"]


@pytest.mark.parametrize(("method", "is_tilted"), [("auto", True), ("split", True), ("shift", False)])
def test_the_interval_tilts_unless_the_analysis_keeps_the_plain_shift(method, is_tilted):
    analysis = analysis_of(table(clusters=60))
    analysis.change("model", method=method)
    row = answer_for(analysis, (0, 8.2), pain_0=9.0).own.table.iloc[0]
    assert (row["upper"] < -2.5) == is_tilted and row["lower"] < -4.3  # the true effect


def test_one_cluster_in_an_arm_gives_no_range_and_no_claim():
    box = answer_for(pain(table(clusters=3, size=20))).forecast
    assert box.headline == "No clear difference." and "too few clusters" in box.range


def test_the_released_two_arrays_still_give_each_arms_chance():
    analysis = shifted(-1)
    chances = answers.form(analysis).forecast(SOMEBODY).chances
    counts = [each.count for each in forecast.Forecast.of(analysis, SOMEBODY).arrays]
    assert counts == [round(100 * each) for each in chances[::-1]]
