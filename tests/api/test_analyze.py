import html
import re
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import crt_conformal
from crt_conformal import ConformalEffects, InputError, Outlook, ThreatWarning, Trial, analyze
from crt_conformal.api import listeners
from crt_conformal.api.messages import in_keywords
from crt_conformal.data.errors import hint
from tests.trials import HOSTILE, hostile_trial, small_trial

FRAME = small_trial(24, 6)
ROLES = {"cluster": "clinic", "arm": "arm", "outcome": "pain", "covariates": ["age", "sex"], "patient": "id"}
TRIAL = Trial.from_frame(FRAME, **ROLES)
ENDS = ["estimate", "lower", "upper"]


def analysed(data=FRAME, **keywords):
    return analyze(data, **ROLES | {"learner": "linear"} | keywords)


@pytest.fixture(scope="module")
def result():
    return analysed(better="lower", good="<= 5", unit="points")


@pytest.fixture(scope="module")
def model():
    return ConformalEffects(learner="linear").fit(TRIAL)


def test_the_summary_is_the_estimators_and_survives_concat(result):
    table = pd.concat([result.summary(), analysed(average="clusters").summary()], keys=["a", "b"])
    assert type(table) is pd.DataFrame and list(table.columns[-2:]) == ["p_value", "df"]
    everybody = table.loc["a"].query("group == 'Everybody'").set_index("level")
    expected = Outlook().fit(TRIAL).average()
    assert everybody.loc[expected.index, ENDS].to_numpy() == pytest.approx(expected[ENDS].to_numpy())
    assert everybody["p_value"].between(0, 0.001).all() and everybody["df"].between(10, 23).all()


def test_intervals_are_the_estimators_and_a_call_changes_no_later_one(result, model):
    before = result.summary()
    asked = result.intervals("cluster", 0.3, "age > 50")
    assert asked[ENDS].to_numpy() == pytest.approx(model.trial_intervals(0.3, "cluster", "age > 50")[ENDS])
    with pytest.raises(InputError, match="is empty"):
        result.intervals(alpha=0.4, subgroup="age > 500")
    assert result.intervals()[ENDS].to_numpy() == pytest.approx(model.trial_intervals(0.1)[ENDS])
    pd.testing.assert_frame_equal(result.summary(), before)


def test_a_prediction_has_chances_gain_and_the_patients_own_interval(result, model):
    new = pd.DataFrame({"age": [40, 70], "sex": ["F", "M"]}, index=["Ann", "Bob"])
    table, outlook = result.predict(new, alpha=0.2), Outlook("<= 5").fit(TRIAL)
    assert list(table.index) == ["Ann", "Bob"]
    for found, expected in [
        (table[["control_chance", "treated_chance"]], outlook.predict(new).filter(like="chance")),
        (table[["gain", "gain_lower", "gain_upper"]], outlook.gain(new)[ENDS]),
        (table[["lower", "upper"]], model.predict_interval(new, 0.2, approach="direct")[["lower", "upper"]]),
    ]:
        assert found.to_numpy() == pytest.approx(expected.to_numpy())
    assert set(table["guarantee"]) == {0.6}


def test_a_patient_known_by_the_inputs_alone_gets_an_interval_from_those():
    new = pd.DataFrame({"age": [40]})
    short = ConformalEffects(learner="linear").fit(TRIAL.with_covariates(("age",)))
    expected = short.predict_interval(new, approach="direct")
    assert analysed(inputs=["age"]).predict(new)["upper"][0] == pytest.approx(expected["upper"][0])


def test_the_baseline_table_counts_everybody_who_was_randomized():
    frame = FRAME.assign(pain=FRAME["pain"].mask(FRAME.index % 9 == 0))
    table = analysed(frame).baseline_table().set_index(["section", "characteristic", "category"])["Therapy"]
    treated = frame[frame["arm"] == "Therapy"]
    assert table["Clusters", "Number", ""] == "12" and table["Patients", "Number", ""] == "72"
    assert (
        table["Patients", "Age, mean (SD)", ""] == f"{treated['age'].mean():.1f} ({treated['age'].std():.1f})"
    )
    assert table["Patients", "Sex, n (%)", "F"].startswith(f"{(treated['sex'] == 'F').sum()} (")


def test_the_figure_and_the_table_of_clusters(result):
    assert "Site 7" in result.plot("Site 7").to_json()
    assert len(result.clusters()) == 24
    with pytest.raises(InputError, match="Site 77"):
        result.plot("Site 77")


def test_it_prints_the_verdict_and_a_table(result):
    row = result.summary().iloc[0]
    for text in (repr(result), result._repr_html_()):
        assert "Therapy helps" in " ".join(text.split()) and "Everybody" in text
        shown = re.search(r"(\d\.\d+)\s+points\s+lower", text)[1]
        assert float(shown) == pytest.approx(-row["estimate"], abs=0.05)


def test_users_text_stays_text():
    frame = hostile_trial().assign(mood=np.arange(96) % 7)
    named = {"cluster": HOSTILE["clinic"], "outcome": HOSTILE["pain"], "covariates": [HOSTILE["age"]]}
    result = analysed(frame, **named, also_with={"mood": {"outcome_name": "<script>\x1b[2J"}})
    page = result._repr_html_()
    tags = {"div", "p", "strong", "small", "table", "thead", "tbody", "tr", "th", "td"}
    assert set(re.findall(r"<(\w+)", page)) <= tags and "mathjax_ignore" in page
    assert "<u>T</u> _a_" in html.unescape(page) and "<script>" in html.unescape(page)
    assert "\x1b" not in repr(result) and r"<script>\x1b[2J" in repr(result)


def test_an_observational_study_prints_without_a_verdict():
    assert "randomized" in repr(analysed(design="observational"))


def test_each_threat_is_issued_once_at_the_callers_line():
    later = FRAME["pain"] + np.random.default_rng(0).normal(0, 0.1, len(FRAME))
    frame = FRAME.assign(pain_12m=FRAME["pain"], pain_6m=later, mood=FRAME.index % 7).drop(columns="pain")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = analysed(frame, outcome="pain_12m", covariates=["age", "pain_6m"])
        table, text = result.intervals(), repr(result)
        result.summary()
    threats = [note for note in result.notes if note.severity.name == "THREAT"]
    assert [(str(each.message), each.category, each.filename) for each in caught] == [
        (threats[0], ThreatWarning, __file__)
    ]
    assert "pain_6m" in threats[0] and "Warning: " in text and table["warning"].str.contains("pain_6m").all()


def test_a_subgroup_from_after_randomization_is_a_threat_too():
    frame = FRAME.assign(pain_12m=FRAME["pain"], pain_6m=FRAME["pain"] + FRAME.index % 3).drop(columns="pain")
    result = analysed(frame, outcome="pain_12m")
    with pytest.warns(ThreatWarning, match="pain_6m"):
        result.intervals(subgroup="pain_6m > 5")


def test_a_sound_trial_is_analysed_in_silence(capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        analysed().baseline_table()
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("covariate", "“covariates”"),
        ("followup", "“follow_up”"),
        ("outcome_range", "“range”"),
        ("random_state", "“seed”"),
        ("Strata", "“stratum”"),
        ("new", "result.predict"),
    ],
)
def test_a_misspelt_keyword_gets_the_nearest(wrong, right):
    with pytest.raises(TypeError, match=re.escape(right)) as caught:
        analysed(**{wrong: 1})
    assert isinstance(caught.value, InputError)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"better": "down"}, "better= cannot be “down”. Choose one of: lower, higher"),
        ({"alpha": "0.1"}, "alpha= takes a number"),
        ({"seed": 1.5}, "seed= takes a whole number"),
        ({"range": 10}, "range= takes the lowest and highest"),
        ({"outcome": ["pain", "age"]}, "outcome= takes one name"),
        ({"covariates": FRAME[["age"]]}, "covariates= takes a list of names"),
        ({"within_periods": "no"}, "within_periods= takes True or False"),
        ({"where": FRAME["age"] > 50}, "where= takes a rule as text"),
        ({"baseline": 0}, "baseline= and follow_up= need time="),
        ({"arm": None}, "(arm=)"),
        ({"also_with": {"age": {"beter": "lower"}}}, "Did you mean “better”"),
        ({"also_with": {"age": {"important": -1}}}, "important must be above zero"),
        ({"data": FRAME.to_numpy()}, "not as ndarray"),
        ({"data": FRAME.head(0)}, "is empty"),
        ({"data": "absent.csv"}, "Cannot use “absent.csv”"),
    ],
)
def test_bad_input_is_refused_in_pythons_words(keywords, words):
    with pytest.raises(InputError, match=re.escape(words)):
        analysed(**keywords)


@pytest.mark.parametrize(
    ("written", "read"),
    [
        (f"Name them{hint('--patient and --follow-up')}.", "Name them (patient= and follow_up=)."),
        (hint('--define "ok = a > 0" --arm ok'), ' (define="ok = a > 0", arm="ok")'),
        (
            hint("--outcome for the event, and --per for the time"),
            " (outcome= for the event, and per= for the time)",
        ),
        (hint('--missing age=-9 "Not known"'), ' (missing=["age=-9", "Not known"])'),
        (hint("--event 0 --competing VALUE"), " (event=0, competing=)"),
        (hint("--range -1 none"), " (range=[-1, None])"),
        ("Use --method auto. See --time, not “--mine”.", 'Use method="auto". See time=, not “--mine”.'),
    ],
)
def test_flags_become_keywords(written, read):
    assert in_keywords(written) == read


def test_a_draft_calculator_warns_and_names_the_keywords(result, tmp_path, capsys):
    with pytest.warns(UserWarning, match="draft.*about="):
        result.calculator(tmp_path / "page.html")
    assert "The file contains" in capsys.readouterr().err


def test_an_output_may_not_replace_the_trial_file(tmp_path):
    FRAME.to_csv(path := tmp_path / "trial.csv", index=False)
    before = path.read_bytes()
    with pytest.raises(InputError, match="would overwrite"):
        analysed(path).save(path)
    assert path.read_bytes() == before


def test_many_comparisons_show_their_progress(capsys):
    further = pd.DataFrame(np.random.default_rng(0).normal(size=(len(FRAME), 20))).add_prefix("y")
    analysed(FRAME.join(further), also=further.columns, covariates=[])
    out, err = capsys.readouterr()
    assert out == "" and "comparisons: 10 of 20" in err and "comparisons: 20 of 20" in err


def test_a_few_steps_show_their_progress_once_they_are_slow(capsys, monkeypatch):
    clock = iter([0, 1, 3])
    monkeypatch.setattr(listeners, "monotonic", lambda: next(clock))
    assert list(listeners.Listener().steps("Averages", "abc")) == ["a", "b", "c"]
    assert capsys.readouterr().err == "Averages: 2 of 3\nAverages: 3 of 3\n"


def test_dir_lists_the_public_names_before_any_is_imported(request):
    program = "import sys, crt_conformal; print(*dir(crt_conformal)); print('pandas' in sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", program],
        capture_output=True,
        text=True,
        check=True,
        cwd=request.config.rootpath,
    )
    *names, has_pandas = done.stdout.split()
    assert {name for name in names if name[0] != "_"} == set(crt_conformal.__all__) and has_pandas == "False"
    assert "analyze" in names and all(getattr(crt_conformal, name) for name in crt_conformal.__all__)


def test_of_several_treated_arms_none_is_taken_as_the_primary_unasked():
    frame = FRAME.assign(arm=np.array(["Control", "Diet", "Exercise"])[FRAME.index // 6 % 3])
    with pytest.raises(InputError, match="treated="):
        analysed(frame, also_treated=["Exercise"])


def test_the_reports_ending_chooses_its_format(result, tmp_path):
    sheets = pd.read_excel(result.report(tmp_path / "a.xlsx"), sheet_name=None, engine="calamine")
    assert "Site 23" in sheets["Every cluster"].to_string()
    with zipfile.ZipFile(result.report(tmp_path / "a.docx")) as document:
        assert "Therapy" in document.read("word/document.xml").decode()
    for name, asked, remedy in [
        ("a.doc", {}, ".docx"),
        ("a.csv", {}, ".xlsx"),
        ("b.docx", {"id": "P001"}, ".pdf"),
    ]:
        with pytest.raises(InputError, match=f"ends in {remedy}"):
            result.report(tmp_path / name, **asked)
    assert len(list(tmp_path.iterdir())) == 2
