"""The step that makes a calculator: nothing is exported until its words are given or confirmed."""

import numpy as np

from crt_conformal.analysis.patient import handover
from crt_conformal.present.calculator import words
from crt_conformal.present.patient import patient_words
from tests.present.calculator_trials import WORDS, analysis_of, pain, several, table, wedge
from tests.ui.test_screens import go, press, start


def screen(analysis):
    analysis.change("model", learner="linear")
    return go(start(analysis), "calculator")


def preview(app):
    return "".join(each.proto.srcdoc for each in app.get("iframe"))


def can_export(app):
    return bool(app.get("download_button"))


def test_the_words_are_typed_or_confirmed_before_anything_is_exported():
    analysis = pain(display={"good": None})
    app = screen(analysis)
    assert not can_export(app) and "Draft" in preview(app)
    assert not any("Confirm" in each.label for each in app.button)
    app.text_input(key="display.trial_name").set_value("KNEE").run()
    app.text_input(key="display.about").set_value("Adults.").run()
    assert "<h1>KNEE</h1>" in preview(app) and not can_export(app)
    app = press(app, "Confirm these words")
    assert can_export(app) and "Draft" not in preview(app) and patient_words.SUGGESTED in preview(app)
    app.number_input(key="good size").set_value(2.0).run()
    assert (
        can_export(app)
        and patient_words.SUGGESTED not in preview(app)
        and not handover.is_suggested(analysis)
    )
    assert not can_export(app.text_input(key="display.treated_name").set_value(" ").run())


def test_the_screen_says_what_the_file_holds_or_why_there_is_none():
    analysis = pain(display=WORDS)
    app = screen(analysis)
    assert words.AGGREGATE in [each.value for each in app.text]
    assert any("Vegetarian" in each.proto.body for each in app.get("html"))
    app.selectbox(key="good kind").set_value("typed").run()
    app.text_input(key="display.good").set_value("about 4").run()
    assert not app.exception and not can_export(app) and "good result cannot be" in app.error[0].value
    assert can_export(app.text_input(key="display.good").set_value("<= 4").run())


def test_a_trial_with_no_calculator_still_gets_its_words():
    app = screen(analysis := wedge())
    assert "Share the report instead" in app.info[0].value and not preview(app)
    app.text_input(key="display.treated_name").set_value("the course").run()
    assert analysis.terms("cluster").arms[1] == "the course"


def test_a_further_outcome_has_its_own_words_and_thresholds():
    app = screen(analysis := several(arms=()))
    app.number_input(key="important of further falls").set_value(0.5).run()
    app.text_input(key="display.outcome_name of further rash").set_value("itching").run()
    further = {each.outcome: each for each in analysis.settings.further.outcomes}
    assert (further["falls"].important, further["rash"].outcome_name) == (0.5, "itching")
    assert analysis.display.important == 1 and "Itching" in preview(app)


def test_the_stratum_is_an_input_only_while_it_is_named_as_one():
    frame = table(clusters=40).assign(region=np.arange(400) // 100)
    app = screen(analysis := analysis_of(frame, inputs=("age",), stratum="region"))
    app.multiselect(key="inputs").set_value(["age", "region"]).run()
    assert analysis.display.inputs == ("age", "region") and not app.error
    app.multiselect(key="inputs").set_value(["age"]).run()
    assert analysis.settings.mapping.covariates == ("age",)
