import io
import json
import re
import subprocess
import sys
import zipfile
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

from crt_conformal import __version__
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.patient import answers, calculator
from crt_conformal.analysis.patient.inputs import OTHER
from crt_conformal.analysis.settings import InputWords, NamedSubgroup
from crt_conformal.analysis.setup import first_guess
from crt_conformal.data.errors import InputError
from crt_conformal.data.notes import threat
from crt_conformal.locations import PACKAGE
from crt_conformal.present import scope
from crt_conformal.present.calculator import words
from crt_conformal.present.calculator.page import MOST_BYTES, calculator_page
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.patient import patient_words
from tests.present.calculator_trials import INPUTS, RARE, analysis_of, pain, table, with_threats

FLAGS = (
    "--cluster",
    "clinic",
    "--arm",
    "arm",
    "--outcome",
    "pain_12m",
    "--patient",
    "id",
    "--better",
    "lower",
)
FLAGS += ("--covariates", *INPUTS)


def text_of(analysis):
    return calculator_page(analysis).decode()


def model_in(page):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])


def numbers_in(text):
    return np.array([float(each) for each in re.findall(r"\d+(?:\.\d+)?(?:e-?\d+)?", text)])


@pytest.fixture(scope="module")
def made():
    analysis = pain(display={"about": "Adults with knee pain, 2019 to 2021."})
    return analysis, text_of(analysis)


def test_the_page_names_the_trial_its_people_its_limits_and_its_version(made):
    page = unescape(made[1])
    for text in (
        "Adults with knee pain",
        "240 patients",
        scope.RESEARCH_AID,
        *scope.ASSUMPTIONS,
        __version__,
    ):
        assert text in page
    assert "<h1>knee study</h1>" in page and ".csv" not in page and len(page.encode()) < MOST_BYTES
    assert "knee study" not in text_of(pain(display={"trial_name": "KNEE"}))


def test_before_any_input_the_page_gives_the_whole_trials_answer_in_the_same_frames():
    frame = table().rename(columns={"healed": "readmitted"})
    text = unescape(re.search('id="average">(.*?)</p>', text_of(analysis_of(frame, "readmitted", ())))[1])
    shares = 100 * frame.groupby("arm")["readmitted"].mean()
    assert text.startswith("Of 100 people like those in the trial") and "the outcome “readmitted”" in text
    assert numbers_in(text)[1:3] == pytest.approx(shares[["Therapy", "Usual care"]].tolist(), abs=1)


def test_the_page_holds_no_id_and_no_rare_category(made):
    page = made[1]
    assert re.findall("|".join(["Xanadu", "QZ73", *RARE]), page, re.IGNORECASE) == []
    assert "Vegetarian" in page and OTHER in page
    # The rare ones sort among the others, so their codes would leave gaps.
    terms = model_in(page)["arms"][0]["outcomes"][0]["functions"][0]["terms"]
    assert [each["knots"] for each in terms if each["input"] == 2] == [[0, 1, 2, 3]]


def test_the_page_holds_no_value_residual_or_cluster_mean(made):
    analysis, page = made
    form, frame = answers.form(analysis), analysis.trial.frame
    sample, measured = form.trial.sample, ["age", "pain_0", "pain_12m"]
    functions = [form.arm_model(arm, 0.1, known).function for arm in (0, 1) for known in (True, False)]
    secrets = np.concatenate(
        [
            frame[measured].to_numpy().ravel(),
            frame.groupby("clinic")[measured].mean().to_numpy().ravel(),
            *(sample.outcome - each(sample.covariates) for each in functions),
        ]
    )
    secrets = np.abs(secrets[np.abs(secrets - secrets.round(3)) > 1e-7])  # a round one proves nothing

    def leaked(text):
        return [each for each in np.unique(numbers_in(text)) if np.abs(secrets - each).min() < 1e-8]

    assert leaked(page) == []
    assert leaked(page + str(frame["age"].max())) == [frame["age"].max()]


@pytest.mark.parametrize(("clusters", "pair"), [(22, "pair"), (122, None)])
def test_a_lone_teaching_clusters_mean_is_not_in_the_page(clusters, pair):
    frame = table(clusters).assign(pair=np.arange(10 * clusters) // 20)
    model = model_in(text_of(analysis_of(frame, inputs=(), pair=pair)))
    means = frame.groupby("clinic")["pain_12m"].mean().to_numpy()
    assert (
        min(
            np.abs(means - each["intercept"]).min()
            for each, *_ in model["arms"][0]["one"]["known"]["centres"]
        )
        > 1e-5
    )


def test_an_outlier_cannot_be_read_back_from_the_widest_cutoffs():
    # With 30 clusters an arm, alpha 0.04 lets a fifth of one cluster lie beyond the cutoff: two patients.
    def read_back(outlier):
        frame = table(clusters=60)
        frame.loc[4:7, "pain_12m"] = outlier
        model = model_in(text_of(analysis_of(frame, inputs=())))["arms"][0]["one"]["known"]
        widest = max(step[0][1] for step in model["cutoffs"] if isinstance(step[0][1], float))
        return widest, model["centres"][0][0]["intercept"] + widest

    (cutoff, guess), (same, _) = read_back(23.7), read_back(22.1)
    assert cutoff == same and 1 < guess - 23.7 < 5


def test_an_input_that_only_one_patient_had_says_that_it_is_not_allowed_for():
    frame = table().assign(hiv=np.arange(240) == 7).astype({"hiv": int})
    analysis = analysis_of(frame, inputs=("age", "hiv", "diet"))
    age, hiv, diet = map(patient_words.unlearned, calculator.inputs(analysis))
    assert not age and "cannot allow for it" in hiv and OTHER in diet
    assert f'id="input-1-note" class="small">{hiv}' in text_of(analysis)
    assert sum(hiv in each or diet in each for each in words.warnings(analysis)) == 2
    no, yes = (
        Answer.for_form(analysis, {"age": 50, "hiv": each, "diet": 1}, None, "unknown") for each in (0, 1)
    )
    assert no.forecast.sentence == yes.forecast.sentence and "not allowed for" in list(yes.inputs.values())[1]
    (near, far), (rare_near, rare_far) = (numbers_in(each.forecast.range) for each in (no, yes))
    assert rare_near <= near and far <= rare_far


def test_the_maker_sees_a_good_result_that_points_the_wrong_way():
    analysis = pain(display={"good": ">= 7"})
    (carried,) = model_in(text_of(analysis))["arms"][0]["warnings"]
    assert "counts higher outcomes as good" in carried and carried in words.warnings(analysis)
    assert any(carried in each for each in words.contents(analysis))


def test_the_form_reads_a_baseline_category_by_its_value():
    frame = table().assign(pain_0=lambda each: each["pain_0"] // 2 * 2)
    analysis = pain(frame, inputs=("pain_0",))
    analysis.change("reading", categories=("pain_0",))
    form, row = answers.form(analysis), analysis.frame[frame["pain_0"] == 8].head(1)
    wanted = form.outlook.predict(row)[["control_chance", "treated_chance"]].iloc[0].tolist()
    assert form.forecast(answers.values_in(analysis, row)).chances == pytest.approx(wanted)


def test_the_page_does_not_grow_with_the_patients(made):
    small, large = (len(numbers_in(each)) for each in (made[1], text_of(pain(table(size=200)))))
    assert large < 1.1 * small


def test_warnings_reach_the_page_without_what_they_quote():
    analysis = with_threats()
    quoting = {each.kind for each in analysis.threats if "Xanadu" in each}
    assert quoting == {"cluster IDs", "dropout", "covariate"}
    page, shown = text_of(analysis), words.standing_warnings(analysis)
    assert "xanadu" not in page.lower()
    assert len(shown) == len(guidance.standing_warnings(analysis)) and all(
        each in unescape(page) for each in shown
    )
    assert analysis.cautions["mood_12m"] in shown
    assert all(any(each in line for line in words.contents(analysis)) for each in shown)


def test_a_warning_of_an_unknown_kind_is_carried_but_not_quoted(made):
    said = words.for_page(made[0], threat("a new kind", "Row 17 holds 4711."))
    assert "guarantee" in said and not re.search(r"\d", said)


def test_a_subgroup_that_is_switched_on_changes_nothing(made):
    analysis = made[0].copy()
    analysis.settings = replace(analysis.settings, subgroups=(NamedSubgroup("Older", "age > 60"),))
    analysis.change("display", subgroup="Older")
    assert model_in(text_of(analysis)) == model_in(made[1])
    assert "Older" in words.for_everybody(analysis)[0] and words.for_everybody(made[0]) == []


def test_the_example_says_that_it_is_simulated(made):
    assert guidance.EXAMPLE_IS_CLEARER in words.about_the_trial(first_guess.example())
    assert guidance.EXAMPLE_IS_CLEARER not in words.about_the_trial(made[0])


def with_more_columns():
    frame = table(size=12)
    number = frame["clinic"].str[-2:].astype(int)
    return frame.assign(
        town="Town " + number.astype(str),
        site_no=number * 7 + 100,
        pair=number // 2,
        couple="Couple " + (number // 2).astype(str),
        kind=np.where(number == 5, "Prison", np.where(number % 4 < 2, "Urban", "Rural")),
        setting=np.where(number % 4 < 2, "Urban", "Rural"),
        beds=number * 13 % 31 + 20,
        surname=[f"Name {each // 3}" for each in range(len(frame))],
        record=np.arange(len(frame)) + 5000,
        grade=np.r_[7, 8, np.arange(len(frame) - 2) % 3],
        stage=np.r_[7, np.arange(len(frame) - 1) % 3],
    )


@pytest.mark.parametrize("column", ["id", "clinic", "town", "site_no", "couple", "kind", "surname", "record"])
def test_an_input_that_is_or_amounts_to_an_id_is_refused(column):
    with pytest.raises(InputError, match=f"“{column}”.*--inputs") as refusal:
        calculator_page(analysis_of(with_more_columns(), inputs=("age", column)))
    assert not re.search("Xanadu|QZ7|Prison", str(refusal.value))


def test_the_pair_is_refused_however_it_comes_to_be_an_input():
    with pytest.raises(InputError, match="identifies the pair"):
        calculator_page(analysis_of(with_more_columns(), inputs=("pair",), pair="pair"))


def test_what_clusters_share_or_measure_is_no_id():
    analysis = analysis_of(with_more_columns(), inputs=("setting", "beds"))
    assert [each.column for each in calculator.inputs(analysis)] == ["setting", "beds"]


def test_a_rare_number_with_a_name_is_not_named():
    def named(column):
        labels = InputWords(column, choices="0 = Low; 1 = Middle; 2 = High; 7 = Amputee; 8 = Astronaut")
        return analysis_of(with_more_columns(), inputs=(column,), display={"input_words": (labels,)})

    assert list(calculator.inputs(named("stage"))[0].choices.values()) == ["Low", "Middle", "High", OTHER]
    with pytest.raises(InputError, match="--categories"):
        calculator.inputs(analysis := named("grade"))
    analysis.change("reading", categories=("grade",))
    page = text_of(analysis)
    assert "Middle" in page and "Amputee" not in page and "Astronaut" not in page


def test_a_baseline_score_with_rare_steps_is_asked_as_a_number_and_never_as_a_category():
    frame = table().assign(pain_0=np.r_[0, 4, np.arange(238) % 3 + 1])
    labels = InputWords("pain_0", choices="0 = None; 1 = Mild; 2 = Fair; 3 = Bad; 4 = Worst")
    analysis = pain(frame, display={"input_words": (labels,)})
    asked = calculator.inputs(analysis)[0]
    assert (asked.choices, asked.possible, asked.whole) == ({}, (0, 4), True)
    analysis.change("reading", categories=("pain_0",))
    with pytest.raises(InputError, match="read as a category"):
        calculator.inputs(analysis)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: pain(design="observational"), "randomized trial"),
        (lambda: pain(table().drop_duplicates("clinic")), "one row for each cluster"),
        (lambda: pain(table(clusters=3, size=20)), "single cluster"),
        (lambda: pain(display={"good": "about 4"}), "good result cannot be"),
        (lambda: pain(display={"about": "long " * 50_000}), "larger than 300 kB"),
    ],
)
def test_what_cannot_be_a_calculator_is_refused(make, reason):
    with pytest.raises(InputError, match=reason):
        calculator_page(make())


def test_names_from_a_stata_file_reach_the_menu():
    frame, file = table().assign(smoker=np.arange(240) // 3 % 2), io.BytesIO()
    frame.to_stata(file, write_index=False, value_labels={"smoker": {0: "Never", 1: "Daily"}})
    settings = analysis_of(frame, inputs=("smoker",)).settings
    assert ">Daily</option>" in text_of(Analysis(Source("trial.dta", file.getvalue()), settings))


def test_the_command_says_what_it_suggested_and_what_the_file_holds(cli, tmp_path):
    table(clusters=12).to_csv(path := tmp_path / "trial.csv", index=False)
    status, _, notes = cli("calculator", path, *FLAGS, "--out", out := tmp_path / "page.html")
    assert status == 0 and "“pain_0” and “age”" in notes and "No --good" in notes and "aggregate" in notes
    page = out.read_text(encoding="utf-8")
    start = int(re.search(r'id="alpha" [^>]*value="(\d+)"', page)[1])
    assert model_in(page)["steps"][start]["alpha"] == "0.15"  # six clusters an arm need 1/7

    chosen = (
        "--inputs",
        "age",
        "--good",
        "<= 4",
        "--about",
        "Adults.",
        "--label",
        "age=Years",
        "--alpha",
        0.125,
    )
    status, _, notes = cli("calculator", path, *FLAGS, *chosen, "--out", out)
    model = model_in(out.read_text(encoding="utf-8"))
    assert status == 0 and not re.search("--inputs|--good|--about", notes)
    assert [each["label"] for each in model["inputs"]] == ["Years"] and model["steps"][12]["alpha"] == "0.125"


def test_a_refusal_writes_no_file(cli, tmp_path):
    table().to_csv(path := tmp_path / "trial.csv", index=False)
    status, _, notes = cli("calculator", path, *FLAGS, "--inputs", "clinic", "--out", tmp_path / "page.html")
    assert status == 2 and "identifies the cluster" in notes and list(tmp_path.iterdir()) == [path]


def test_the_pages_files_are_in_the_wheel(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path)]
    subprocess.run(build, cwd=PACKAGE.parent, check=True, capture_output=True)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    for path in [*PACKAGE.glob("present/calculator/*.*"), PACKAGE / "present/documents/one_page.typ"]:
        assert path.relative_to(PACKAGE.parent).as_posix() in names
