import io
import re

import pytest
from pypdf import PdfReader

from crt_conformal.analysis.setup import first_guess
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.documents.report import one_page, trial_report
from tests.present.calculator_trials import analysis_of as knee
from tests.present.calculator_trials import card_in, card_text, censored, harmed, several, table, wedge
from tests.trials import analysis_of, small_trial
from tests.ui.test_screens import go, press, start, words

BASELINE, OUTCOME = "form number pain_baseline", "form number pain_12m"


@pytest.fixture
def app():
    analysis = first_guess.example()
    analysis.change("model", learner="linear")
    return go(start(analysis), "patient")


def filled(app, baseline=7):
    app.number_input(key=BASELINE).set_value(baseline)
    app.number_input(key="form number age").set_value(68)
    return app.selectbox(key="form menu sex").select_index(0).run()


def test_the_form_starts_untreated_and_fills_nothing_in(app):
    assert app.selectbox(key="form arm").value == -1 and len(app.main.number_input) == 2
    assert "Enter “Pain before treatment (0 to 10)”, “Age (years)” and “Sex”" in words(app)
    assert "more in 100" in card_text(filled(app)) and "far clearer than real trials" in words(app)
    assert "Muscle soreness" in card_text(app) and not card_text(press(app, "Next patient"))
    assert app.number_input(key=BASELINE).value is None


def test_impossible_values_are_refused_in_the_forms_words(app):
    assert "“Pain before treatment (0 to 10)” must be from 0 to 10." in filled(app, 70).error[0].value
    assert not card_text(app)
    filled(app).selectbox(key="form arm").set_value(0).run().number_input(key=OUTCOME).set_value(12).run()
    assert "“Pain at 12 months (points)” must be from 0 to 10." in app.error[0].value


def test_the_floor_follows_what_is_known_and_the_slider_says_it(app):
    filled(app).selectbox(key="form arm").set_value(0).run().number_input(key=OUTCOME).set_value(6).run()
    assert words(app).count("at least 80 times in 100") == 2 and "on both arms together" in words(app)
    app.selectbox(key="form assignment").set_value("fixed").run()
    assert words(app).count("at least 90 times in 100") == 2 and "both arms" not in words(app)
    app.selectbox(key="form assignment").set_value("unknown").run().slider(key="alpha").set_value(0.25).run()
    assert "wrong as often as it is right" in app.warning[0].value


def test_a_subgroup_never_blocks_a_patient_outside_it(app):
    app.selectbox(key="subgroup").set_value("Severe pain").run()
    assert "within the subgroup Severe pain" in words(filled(app, 8))
    assert not filled(app, 3).error and "the one for everybody" in words(app)
    assert "within the subgroup" not in words(app)


def test_the_good_result_is_written_as_a_rule(app):
    analysis = go(app, "calculator").session_state["workspace"].analysis
    assert (app.selectbox(key="good kind").value, app.number_input(key="good size").value) == ("percent", 30)
    app.selectbox(key="good kind").set_value("amount").run().number_input(key="good size").set_value(2).run()
    assert analysis.display.good == "<= pain_baseline - 2"
    assert "a drop of at least 2 points" in card_text(filled(go(app, "patient")))


def test_a_threat_follows_the_result_everywhere():
    frame = small_trial().assign(sex=lambda rows: (rows["arm"] == "Therapy") * 5 + rows["age"] / 100)
    analysis = analysis_of(frame)
    (threat,), app = analysis.threats, start(analysis)
    for screen in ("results", "patient", "new_clinic", "report"):
        assert threat[:40] in go(app, screen).warning[0].value, screen
    answer = Answer.for_form(analysis, {"age": 50.0, "sex": 0.5}, None, "unknown")
    assert answer.guarantee.startswith("Unless a warning above applies")
    assert "Overall the trial shows a" not in answer.forecast.overall
    for pdf in (trial_report(analysis), one_page(analysis, answer)):
        assert " ".join(threat.split()[:5]) in PdfReader(io.BytesIO(pdf)).pages[0].extract_text()
    assert (
        answer.own.of_trial(analysis, "cluster")
        .export(analysis)["warning"]
        .str.contains(threat, regex=False)
        .all()
    )


def test_a_trial_patient_gets_their_own_result_interval_and_forecast(app):
    card = card_in(app.radio(key="whose").set_value("trial").run())
    assert "SIM-0001" in card["own"] and card["picture"] and card["box"]["groups"]


def test_the_switch_picks_the_arm_and_an_empty_further_baseline_blocks_nothing():
    app = go(start(several()), "patient")
    app.number_input(key="form number pain_0").set_value(7)
    app.number_input(key="form number age").set_value(60)
    assert card_text(app.selectbox(key="form menu diet").select_index(0).run()).count("Trial average") == 2
    assert (
        card_text(app.number_input(key="form number sleep_0").set_value(6).run()).count("Trial average") == 1
    )
    assert "Exercise" not in card_text(app)
    assert "Therapy" not in card_text(app.selectbox(key="comparison").set_value(6).run())
    assert "with Exercise" in card_text(app) and len(card_in(app)["box"]["rows"]) == 6


@pytest.mark.parametrize("make", [lambda: censored(inputs=()), lambda: knee(table(), "healed", ())])
def test_no_guarantee_is_given_where_no_interval_is_shown(make):
    app = go(start(make()), "patient")
    assert card_in(app)["box"]["groups"] and not card_in(app)["picture"]
    assert not re.search("(least|about) \\d+ times in 100", words(app))


def test_one_click_asks_for_what_the_effect_varies_with():
    app = go(start(harmed()), "patient")
    assert "“Rural”, which this form does not ask" in app.warning[0].value
    press(app, "Ask for that too").selectbox(key="form menu rural").set_value(1.0).run()
    assert not app.warning and card_in(app)["box"]["tone"] == "loss"


def test_a_stepped_wedge_declines_a_forecast_and_says_why():
    app = go(start(wedge()), "patient")
    assert "mean over" in app.info[0].value and not card_text(app)
    card = card_in(app.radio(key="whose").set_value("trial").run())
    assert card["own"] and not card["box"]
