"""What a new patient is told: each number against a known truth, and each sentence against its number."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader
from scipy.stats import norm

from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.analysis.patient.form import Difference
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.analysis.settings import Further, OutcomeSettings
from crt_conformal.analysis.setup import first_guess
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import InputError
from crt_conformal.outlook.forecasts.good_result import GoodResult
from crt_conformal.present.calculator.page import calculator_page
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.documents.report import one_page
from crt_conformal.present.patient import forecast, gain_words, outcome_names, patient_words
from crt_conformal.present.patient.fact_box import Reading
from crt_conformal.present.patient.gain_words import Counting
from crt_conformal.present.patient.measures import EXPECTED, Measure
from crt_conformal.present.patient.patient_card import Card
from tests.present.calculator_trials import (
    analysis_of,
    censored,
    competing,
    harmed,
    in_view,
    pain,
    several,
    table,
    wedge,
)

PAIN = Terms("individual", "pain", ("usual care", "therapy"), "lower", "points")
SOMEBODY = {"pain_0": 7.0, "age": 60.0, "diet": 1.0}
HUNDRED = Counting.of_chances(100)


def answer_for(analysis, known=None, **values):
    return Answer.for_form(analysis, SOMEBODY | values, known, "unknown")


def words_in_view(answer):
    return " ".join(in_view(Card.of(answer))).split()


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
        ((0.022, 0.151), "between 2 and 16 more"),
        ((-0.094, -0.011), "between 1 and 10 fewer"),
        ((0.002, 0.1), "very small, or up to 10 more"),
        ((-0.002, 0.1), "up to 10 more, or no real difference"),
        ((-0.002, 0.03), "up to 3 more, or up to 1 fewer"),
        ((-0.17, 0.034), "up to 17 fewer, or up to 4 more"),
        ((-np.inf, np.inf), ""),
    ],
)
def test_a_range_is_rounded_outwards_and_never_across_zero(ends, words):
    assert HUNDRED.span(*ends) == words


def range_stated(text):
    """The ends that a reader takes from a range's words, with "fewer" and "lower" below zero."""
    sizes = numbers(text)
    signs = [-1 if each in ("fewer", "lower") else 1 for each in re.findall("fewer|lower|more|higher", text)]
    if "between" in text:
        return sorted(signs[0] * each for each in sizes)
    ends = [0, *(sign * size for sign, size in zip(signs, sizes, strict=True))]
    return [min(ends), max(ends)]


@settings(max_examples=500, derandomize=True)
@given(st.floats(-1, 1), st.floats(1e-4, 1))
def test_a_range_says_its_ends_and_whether_it_takes_in_no_difference(lower, length):
    upper = lower + length
    text = HUNDRED.span(lower, upper)
    low, high = range_stated(text)
    slack = 1 if "no real difference" in text else 0  # one in a hundred, beside five or more
    assert low - slack - 1e-6 <= 100 * lower < low + 1 and high - 1 < 100 * upper <= high + slack + 1e-6
    assert ("between" in text or "very small" in text) == (lower > 0 or upper < 0)


@pytest.mark.parametrize(
    ("lower", "shown", "varies", "state"),
    [
        (0.02, 1, False, gain_words.CLEAR),
        (-0.02, 1, False, gain_words.PERHAPS),
        (0.02, 0, False, gain_words.UNCLEAR),
        (0.02, -1, False, gain_words.UNCLEAR),
        (0.02, -1, True, gain_words.CLEAR),
        (-0.02, 0, True, gain_words.UNCLEAR),
    ],
)
def test_one_kind_of_patient_is_credited_with_no_more_than_the_trial_shows(lower, shown, varies, state):
    assert gain_words.state_of(HUNDRED, Difference(0.2, 0.3, lower, 0.2), shown, varies) == state


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("<= 0.7 * start", "a drop of at least 30% in pain"),
        ("<= start - 1", "a drop of at least 1 point in pain"),
        ("< start", "any drop in pain"),
        ("<= start", "no rise in pain"),
        ("> start + 2", "a rise of more than 2 points in pain"),
        ("<= 4", "a value of 4 points or less for pain"),
        ("<= goal - 2", "a value for pain that is at least 2 points below the goal"),
        ("<= start + 1", "a value for pain that is not above the value before treatment, plus 1 point"),
        ("> 2 * goal - 3", "a value for pain that is above 200% of the goal, less 3 points"),
    ],
)
def test_a_good_result_in_words(rule, words):
    said = patient_words.good_result(PAIN, GoodResult.parse(rule), "start", "the goal")
    assert said == f"A good result is {words}."


@pytest.mark.parametrize(("effect", "tone", "kind"), [(-1, "gain", "a benefit"), (1, "loss", "a harm")])
def test_a_gain_or_a_loss_is_the_true_one_and_its_figures_add_up(effect, tone, kind):
    box = answer_for(shifted(effect)).forecast
    (change, _), (_, treated, *_, control), (near, far) = map(
        numbers, (box.headline, box.sentence, box.range)
    )
    truth = [100 * norm.cdf(4, 5 + each, 1.5) for each in (0, effect)]
    assert [control, treated] == pytest.approx(truth, abs=6)  # three standard errors
    assert change == abs(treated - control) and near <= abs(truth[1] - truth[0]) <= far
    assert ("more" if effect < 0 else "fewer") in box.headline and f"shows {kind}:" in box.overall
    assert box.headline.startswith(f"That is {kind}:") and box.sentence.startswith("Of 100 people like you")
    assert {each.tone: each.count for each in box.groups} == {
        "both": min(control, treated),
        tone: change,
        "neither": 100 - max(control, treated),
    }


def test_no_effect_leads_with_no_clear_difference_and_does_not_claim_that_it_works_alike():
    box = answer_for(shifted(0)).forecast
    assert box.headline == "That is no clear difference." and "shows no clear difference" in box.overall
    low, high = range_stated(box.range)
    assert low < 0 < high
    assert {each.tone for each in box.groups} <= {"both", "unsure", "neither"}
    assert "does not show that it works alike" in box.how_sure[2] and "still differs" in box.how_sure[2]


@pytest.mark.parametrize(
    ("size", "words"), [(0.5, "which reaches"), (1, "perhaps short of"), (2, "lower, short of")]
)
def test_whether_it_is_enough_to_matter_is_one_claim_with_the_verdict(size, words):
    analysis = shifted(-1, important=size)
    box, found = answer_for(analysis).forecast, effects.average(analysis)
    assert f"{words} the {size:g} point" in box.overall
    assert numbers(box.overall) == pytest.approx([-found.estimate, size], abs=0.01)
    (whole_trial,) = [each for each in box.how_sure if "all the trial's patients" in each]
    assert numbers(whole_trial) == pytest.approx([-found.estimate, -found.upper, -found.lower], abs=0.01)
    is_small = size == 2
    assert ("shows a small benefit" in box.overall) == ("personal choice" in box.overall) == is_small
    assert ("shows a benefit" in box.overall) != is_small
    assert any("over the line" in each for each in box.how_sure) == is_small


def test_no_effect_can_rule_out_one_that_matters_and_a_small_harm_is_no_choice():
    assert (
        "rules out an average as large as 1 point" in answer_for(shifted(0, important=1.0)).forecast.overall
    )
    harm = answer_for(shifted(1, important=2.0)).forecast.overall
    assert "a small harm" in harm and "choice" not in harm


@pytest.mark.parametrize(
    ("name", "answer", "phrase"),
    [
        ("readmitted", "yes", "have the outcome “readmitted”"),
        ("know", "yes", "have the outcome “know”"),
        ("swab", "Positive", "have the outcome “swab: Positive”"),
        ("status", "Dead", "die"),
        ("child_deaths", "yes", "die"),
        ("All-cause mortality", "yes", "die"),
        ("cardiac death", "yes", "have the outcome “cardiac death”"),
        ("death or stroke", "yes", "have the outcome “death or stroke”"),
        ("died", "No", "have the outcome “died: No”"),
        ("outcome", "yes", "have the event that the trial counted"),
    ],
)
def test_a_columns_name_is_mentioned_and_never_made_a_noun_or_a_verb(name, answer, phrase):
    assert outcome_names.event(name, answer)[1] == phrase


def test_a_death_with_no_time_is_one_during_the_trial():
    analysis = analysis_of(table().rename(columns={"healed": "died"}), "died", ())
    assert "would die during the trial with Therapy" in answer_for(analysis).forecast.sentence


@pytest.mark.parametrize("column", ["healed", "falls", "cost"])
def test_any_name_stays_in_quotes_in_every_sentence(column):
    frame = table().rename(columns={column: "went home"})
    card = Card.of(answer_for(analysis_of(frame, "went home", ("age",))))
    text = " ".join(in_view(card))
    assert "“went home”" in card.box.sentence and text.count("went home") == text.count("“went home”")


@pytest.mark.parametrize("better", ["higher", "lower"])
def test_a_good_result_in_a_patients_words_counts_those_who_do_well(better):
    frame = table(clusters=60, size=40)
    is_well = np.random.default_rng(0).random(len(frame)) < np.where(frame["arm"] == "Therapy", 0.7, 0.4)
    frame["y"] = (is_well == (better == "higher")).astype(int)
    analysis = analysis_of(frame, "y", (), {"good_name": "a quiet year"}, better=better)
    box = answer_for(analysis).forecast
    assert "would have a quiet year with Therapy" in box.sentence and box.tone == "gain"
    assert numbers(box.sentence) == pytest.approx([100, 70, 40], abs=4.5)  # three standard errors
    assert box.meaning.startswith("“A quiet year” means " + ("to have" if better == "higher" else "not to"))


def test_a_patients_words_keep_their_threshold_and_their_time_is_said_once():
    for name, times in (("much less pain", 1), ("much less pain after a year", 0)):
        box = answer_for(pain(display={"good_name": name, "outcome_name": "pain"})).forecast
        assert f"would have {name}" in box.sentence and box.sentence.count("at 12 months") == times
        assert box.meaning.endswith("means a drop of at least 30% in pain.")


def test_without_a_threshold_the_sentence_gives_the_true_averages():
    box = answer_for(shifted(-1, good="")).forecast
    assert numbers(box.sentence)[-2:] == pytest.approx([4, 5], abs=0.2) and not box.groups
    assert numbers(box.headline) == pytest.approx([1], abs=0.1) and "points lower" in box.headline


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.floats(-0.2, 0.2), st.floats(0.001, 0.2), st.sampled_from([-1, 0, 1]), st.booleans())
def test_no_badge_contradicts_its_own_row(change, margin, shown, varies):
    found = Difference(0.5, 0.5 + change, change - margin, change + margin)
    measure = Measure(EXPECTED, "Rash", "have it", "have it", HUNDRED, -1, shown, varies, found, "")
    row, is_one_sided = Reading.of(measure, found).row, abs(change) > margin
    if row.tag in ("Better", "Worse"):
        assert is_one_sided and (row.tag == "Better") == (change < 0) and (varies or shown * change > 0)
    else:
        assert row.tag == ("Not confirmed" if is_one_sided else "Not clear") and row.tone == "unsure"
        assert not row.change and ("the trial shows a" in row.span) == bool(shown)


@pytest.mark.parametrize(
    ("ends", "gist", "numbers_said"),
    [
        (
            (-7.23, 6.31),
            "cannot tell how one person will respond",
            "up to 7.3 points better, or up to 6.4 worse",
        ),
        ((-5.0, -1.27), "points to a benefit", "between 1.2 and 5.0 points better"),
        ((0.5, 2.0), "points to a harm", "between 0.5 and 2.0 points worse"),
        ((0.0, 2.0), "cannot tell", "up to 2.0 points worse, or no different"),
        ((0.0, 0.0), "cannot tell", "predicted to be no different"),
    ],
)
def test_one_persons_interval_says_first_what_it_means(ends, gist, numbers_said):
    row = pd.Series({"lower": ends[0], "upper": ends[1], "unbounded": False})
    assert gist in patient_words.gist(PAIN, row) and not numbers(patient_words.gist(PAIN, row))
    assert patient_words.in_one_sentence(PAIN, "the result", row).endswith(f"{numbers_said}.")


def test_alpha_moves_the_bar_on_an_axis_that_stays():
    analysis, scales, lengths = shifted(-1), [], []
    for alpha in (0.05, 0.1, 0.3):
        analysis.change("display", alpha=alpha)
        picture, row = Card.of(answer := answer_for(analysis)).picture, answer.own.table.iloc[0]
        lengths.append(picture.upper - picture.lower)
        scales.append(lengths[-1] / (row["upper"] - row["lower"]))
    assert scales == pytest.approx(scales[:1] * 3) and lengths[0] - 5 > lengths[1] > lengths[2] + 5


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
    assert numbers(card.box.sentence)[1::2] == pytest.approx([19.8, 39.2], abs=8.5)  # three standard errors
    assert sum(each.count for each in card.box.groups) == 1000 and "fewer in 1,000" in card.how_sure[1]
    assert (
        card.picture is None
        and not card.has_guarantee
        and card.gist == "The trial cannot tell how one person will respond."
    )
    assert [each.text for each in card.box.groups[::2]] == [
        "would die either way",
        "would survive either way",
    ]


def test_a_competing_event_has_its_own_row_and_a_harm_that_nobody_had_is_zero_in_each_arm():
    box = answer_for(competing(clusters=60, size=80)).forecast
    readmitted, died, rash = box.rows
    deaths = np.array([0.2, 0.8])
    had_either = 100 * (1 - np.exp(-(0.5 + deaths))) / (0.5 + deaths)
    for row, truth in ((readmitted, 0.5 * had_either), (died, deaths * had_either)):
        assert [numbers(row.control)[0], numbers(row.treated)[0]] == pytest.approx(truth, abs=4)
    assert "would have the outcome “Readmitted” within 1 year" in box.sentence and died.tag == "Worse"
    assert box.overall.startswith("For this outcome") and f"shows harm for “{died.label}”" in box.overall
    assert (rash.control, rash.treated, rash.tag) == ("0 in 100", "0 in 100", "Nobody had it")
    assert numbers(rash.span.replace(",", "")) == [4800]


@pytest.mark.parametrize("average", ["patients", "clusters", "mixed"])
@pytest.mark.parametrize("effect", [-1, 0, 1])
def test_the_card_shows_what_the_verdict_shows(effect, average):
    analysis = shifted(effect, average=average, good="")
    found, box = verdict(analysis), answer_for(analysis).forecast
    assert found.direction == effect
    assert ["a benefit" in box.overall, "a harm" in box.overall] == [found.is_benefit, found.is_harm]
    assert box.tone == {-1: "gain", 0: "unsure", 1: "loss"}[effect]


def test_a_count_says_how_many_have_any():
    frame = table(clusters=40, size=30)
    frame["falls"] = np.random.default_rng(0).poisson(np.where(frame["arm"] == "Therapy", 0.3, 0.7))
    analysis = analysis_of(frame, "falls", (), outcome_type="count")
    box = answer_for(analysis).forecast
    assert "fewer in 100" in box.headline and "“falls” at least once" in box.sentence and box.tone == "gain"
    assert numbers(box.sentence)[1:] == pytest.approx(100 * (1 - np.exp([-0.3, -0.7])), abs=6)
    assert (
        forecast.good_definition(analysis)
        == f"A good result is a count of 0 for “falls”. {patient_words.SUGGESTED}"
    )


@pytest.fixture(scope="module")
def whole():
    return several()


def test_each_further_outcome_has_a_row_of_its_own_or_else_the_whole_trials(whole):
    without, given = (answer_for(whole, **more).forecast.rows for more in ({}, {"rash_0": 1.0}))
    assert [bool(each.remark) for each in without[:3]] == [False, True, True] and not given[2].remark
    for row, truth in ((without[2], (20, 50)), (given[2], (30, 60))):
        control, treated = numbers(row.control)[0], numbers(row.treated)[0]
        assert (control, treated) == pytest.approx(truth, abs=14) and row.tag == "Worse"
        assert row.change == f"{treated - control:.0f} more"
    assert (without[1].label, without[1].tag) == ("Sleep (hours)", "Not clear")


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
        outcomes = tuple(OutcomeSettings(each, "higher") for each in names[:count])
        analysis.settings = replace(analysis.settings, further=Further(outcomes))
        finding, row = effects.findings(analysis)[1], answer_for(analysis).forecast.rows[1]
        assert finding.average.is_shown and finding.shown == shown
        assert row.tag == ("Better" if shown else "Not confirmed")


def test_the_answer_for_one_outcome_has_at_most_130_words_in_view():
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
    longest = max(([*words_in_view(each), *patient_words.HOW_SURE.split()] for each in found), key=len)
    assert len(longest) <= 130, " ".join(longest)


def test_the_guarantee_and_why_it_is_lower_are_folded_and_only_beside_an_interval():
    analysis = pain()
    card = Card.of(answer := answer_for(analysis))
    assert "at least 80 times" in card.how_sure[-1] and "times" not in words_in_view(answer)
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
        *in_view(Card.of(answer)),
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
    assert box.headline == "That is no clear difference." and "too few clusters" in box.range


def test_the_released_two_arrays_still_give_each_arms_chance():
    analysis = shifted(-1)
    chances = answers.form(analysis).forecast(SOMEBODY).chances
    counts = [each.count for each in forecast.Forecast.of(analysis, SOMEBODY).arrays]
    assert counts == [round(100 * each) for each in chances[::-1]]
