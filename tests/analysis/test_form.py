"""The form's numbers against the public interface, and the words that set-up suggests."""

import numpy as np
import pandas as pd
import pytest

from crt_conformal import ConformalEffects, Outlook, Trial
from crt_conformal.analysis.analysis import Analysis, Question, Source
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.patient.inputs import BEYOND, FAR, IMPOSSIBLE, OTHER
from crt_conformal.analysis.settings import InputWords, Settings
from crt_conformal.analysis.setup import first_guess, saved
from crt_conformal.data.guess.names import Named, codes_in
from crt_conformal.evaluate.example import example_trial
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.conformal.intervals import Intervals
from tests.browser.driver import ROOT

INPUTS = ["pain_baseline", "age", "sex"]


def example(frame):
    analysis = first_guess.example()
    return Analysis(Source("trial.csv", frame.to_csv(index=False).encode()), analysis.settings)


def guessed(path, **roles):
    analysis = Analysis(Source(path.name, path.read_bytes()), Settings())
    first_guess.guess(analysis)
    first_guess.change_roles(analysis, True, **roles)
    return analysis


@pytest.mark.parametrize("clinics", [24, 100])
@pytest.mark.parametrize("known", [None, (0, 6.0), (1, 3.5)])
def test_the_form_gives_pythons_numbers_from_its_inputs_alone(clinics, known):
    frame = example_trial(clinics)
    analysis, good = example(frame), "<= 0.7 * pain_baseline"
    trial = Trial.from_frame(
        frame, "clinic", "arm", "pain_12m", INPUTS, outcome_range=(0, 10), better="lower"
    )
    model, outlook = (
        ConformalEffects(learner="additive").fit(trial, lazy=True),
        Outlook(good).fit(analysis.trial, INPUTS),
    )
    for cells in [(3.0, 40, "F"), (8.5, 77, "M")]:
        new = pd.DataFrame([cells], columns=INPUTS)
        values = answers.values_in(analysis, new)
        row = answers.new_patient(analysis, values, known)[0].iloc[0]
        seen = new if known is None else new.assign(arm=trial.arms.names[known[0]], pain_12m=known[1])
        expected = model.predict_interval(seen, approach="direct" if known is None else "observed").iloc[0]
        # Each cutoff is rounded outwards by 0.02, or by up to a third where few patients lie beyond it.
        most = 0.09 if clinics == 100 else (expected["upper"] - expected["lower"]) / 3
        # With no outcome, each is widened to centre on its own expected effect.
        moved = 0 if known else 2 * abs(expected["estimate"] - row["estimate"])
        assert -moved <= round(expected["lower"] - row["lower"], 9) <= most + moved
        assert -moved <= round(row["upper"] - expected["upper"], 9) <= most + moved
        assert row["guarantee"] == expected["guarantee"]
        found, predicted = answers.form(analysis).forecast(values), outlook.predict(new).iloc[0]
        assert [*found.expected, *found.chances] == pytest.approx(predicted.drop("effect").tolist())
        gain = answers.form(analysis).gain(values)
        assert [gain.lower, gain.upper] == pytest.approx(outlook.gain(new).iloc[0, 1:].tolist())


def test_the_suggestions_do_not_depend_on_the_outcomes():
    frame = example_trial(24)
    shuffled = frame.assign(pain_12m=np.random.default_rng(0).permutation(frame["pain_12m"]))
    one, other = example(frame), example(shuffled)
    for each in (one, other):
        each.change("display", good=None, outcome_name="", time_point=None)
    assert one.display == other.display
    assert (one.display.inputs, one.display.good) == (tuple(INPUTS), "<= pain_baseline - 0.8")
    assert one.terms("individual").outcome == "pain at 12 months"


def test_a_rare_category_is_not_named_and_codes_can_be_given_words():
    frame = example_trial(24).assign(bmi=lambda rows: rows.index % 2 + 1)
    analysis = example(frame.assign(sex=frame["sex"].mask(frame.index < 4, "X")))
    analysis.change(
        "display", inputs=("sex", "bmi"), input_words=(InputWords("bmi", "Build", "1 = Slim; 2 = Stout"),)
    )
    baseline, sex, build = answers.inputs(analysis)
    assert list(sex.choices.values()) == ["F", "M", OTHER]
    assert (build.label, build.choices) == ("Build", {1: "Slim", 2: "Stout"})
    assert baseline.column == "pain_baseline"  # a good result is measured against it


@pytest.mark.parametrize(("age", "fault"), [(60, None), (110, BEYOND), (130, IMPOSSIBLE), (-1, IMPOSSIBLE)])
def test_an_inputs_limits(age, fault):
    analysis = example(example_trial(24))
    assert answers.an_input(analysis, "age").fault(age) == fault
    assert answers.an_input(analysis, "bmi").fault(290) == FAR


@pytest.mark.parametrize(
    ("column", "label", "named"),
    [
        ("pain_12m", "", Named("pain", "12 months")),
        ("sbp_week_1", "", Named("sbp", "1 week")),
        ("y", "Systolic pressure (mmHg) at 6 months", Named("systolic pressure", "6 months", "mmHg")),
        ("y", "HIV test at follow-up: 0=no, 1=yes", Named("HIV test", "follow-up")),
        ("laz", "", Named("laz")),
    ],
)
def test_an_outcomes_words_are_taken_apart(column, label, named, monkeypatch):
    monkeypatch.setattr("crt_conformal.data.guess.names.variable_label", lambda *_: label)
    assert Named.outcome(pd.DataFrame(), column) == named


def test_codes_in_a_label():
    assert codes_in("Gender. 1=Female, 0=Male") == {"1": "Female", "0": "Male"}
    assert codes_in("BMI >=30") == {}


def test_a_version_1_file_opens_with_a_form():
    analysis = saved.load((ROOT / "tests" / "fixtures" / "version_1.crtc").read_bytes()).analysis
    assert analysis.settings.model.method == "split" and analysis.display.inputs
    values = answers.values_in(analysis, analysis.trial.frame.head(1))
    assert np.isfinite(answers.form(analysis).forecast(values).expected).all()


def test_a_version_1_file_with_full_conformal_keeps_split_for_its_patients():
    fields = {"version": 1, "settings": {"model": {"method": "full"}}}
    analysis = example(example_trial(24))
    analysis.change("model", **saved._migrated(fields)["settings"]["model"])
    assert [analysis.chosen_method(level) for level in analysis.levels] == ["full", "split"]


def test_the_words_and_inputs_are_saved():
    analysis = example(example_trial(24))
    analysis.change("display", inputs=("age",), about="Adults, 2020")
    assert saved.load(saved.save(analysis)).analysis.display.inputs == ("pain_baseline", "age")


def test_the_real_trials_get_their_words(reference):
    ppact = guessed(reference / "trials" / "ppact_long.sas7bdat", outcome="PEGS")
    assert ppact.display.inputs == ("PEGS_baseline", "AGE", "FEMALE")
    assert answers.inputs(ppact)[2].choices == {0: "Male", 1: "Female"}
    mkv = guessed(reference / "trials" / "mkv.dta", outcome="know")
    assert mkv.terms("individual").outcome == "good knowledge of HIV acquisition at follow-up"
    assert (mkv.trial.stratum, ppact.trial.stratum) == ("stratum", None)


def test_a_later_column_in_the_good_result_is_a_threat():
    frame = example_trial(24)
    analysis = example(frame.assign(pain_6m=frame["pain_12m"].round()))
    assert not analysis.threats
    analysis.change("display", good="<= pain_6m")
    assert "pain_6m" in analysis.threats[0]


def test_a_baseline_on_another_scale_is_not_held_to_the_outcomes_range():
    frame = example_trial(24)
    analysis = example(frame.assign(pain_12m=(frame["pain_12m"] > 5).astype(int)))
    analysis.change("mapping", outcome_range=None)
    assert answers.an_input(analysis, "pain_baseline").fault(5) is None


def test_a_patient_from_a_file_gets_the_forms_refusals():
    analysis = example(example_trial(24))
    new = analysis.trial.frame.head(1).assign(clinic="Elsewhere", pain_baseline=70)
    found = Intervals.of_new(analysis, new, "individual", Question("direct"))
    answer = Answer.for_patient(found, 0, analysis.trial, new).with_forecast(analysis, new)
    assert answer.forecast is None and "must be from 0 to 10" in answer.cautions[0]
    assert "at least" not in answer.guarantee
