import numpy as np
import pandas as pd
import pytest

from crt_conformal.data.files import read_table
from crt_conformal.data.guess import covariate_cautions, looks_like_no_trial

ROLES = {"cluster": "clinic", "arm": "arm", "outcome": "pain"}


@pytest.fixture
def trial():
    random = np.random.default_rng(2)
    clinic, before = np.arange(400) % 20, random.normal(5, 2, 400)
    return pd.DataFrame(
        {
            "clinic": clinic,
            "arm": clinic % 2,
            "pain_0": before,
            "pain": 0.8 * before + random.normal(size=400),
            "noise": random.normal(size=400),
            "count": random.integers(0, 6, 400),
        }
    )


@pytest.mark.parametrize(
    ("name", "make", "warning"),
    [
        ("x", lambda t: t.index + 1000, "an ID"),
        ("x", lambda t: "P" + t.index.astype(str), "an ID"),
        ("x", lambda t: "Clinic " + t["clinic"].astype(str), "an ID"),
        ("household_id", lambda t: t.index // 3, "an ID"),
        ("x", lambda t: t["arm"].map({0: "usual", 1: "new"}), "the arm under another name"),
        ("x", lambda t: t["arm"] * (20 + t["noise"]), "the arm under another name"),
        ("x", lambda t: t["count"].where(t["arm"] == 1), "only some arms"),
        ("x", lambda t: t["count"] * t["arm"], "only some arms"),
        ("x", lambda t: 10 * t["pain"], "the outcome under another name"),
        ("baseline_copy", lambda t: t["pain"], "the outcome under another name"),
        ("x", lambda t: np.where(t["pain"] > 6, "high", "low"), "the outcome in another form"),
        ("x", lambda t: t["pain"] + t["noise"], "follows the outcome closely"),
        ("x", lambda t: t["pain"] - t["pain_0"], "together give the outcome"),
        ("mood_6m", lambda t: t["noise"], "after randomization"),
        ("Sessions attended", lambda t: t["count"], "after randomization"),
        ("score", lambda t: t["noise"], "another outcome"),
    ],
)
def test_a_bad_covariate_is_warned_of_and_no_other(name, make, warning, trial):
    frame = trial.assign(**{name: make(trial)})
    cautions = covariate_cautions(frame, **ROLES, covariates=["pain_0", "count", name])
    assert list(cautions) == [name]
    assert warning in cautions[name]


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("pain_baseline", lambda t: t["pain"] + 0.5 * t["noise"]),
        ("income", lambda t: (50_000 + 9_000 * t["noise"]).round()),
        ("opioid", lambda t: t["count"]),
        ("risk_score", lambda t: t["noise"]),
        ("visits_last_12m", lambda t: t["count"]),
        ("clinic_size", lambda t: t["clinic"] * 7 % 20 + 30),
        ("rural", lambda t: t["clinic"].isin([1, 3, 5]).astype(int)),
        ("rare", lambda t: (t.index == 7).astype(int)),
        ("empty", lambda t: np.nan),
        ("seen", lambda t: pd.Timestamp("2024") + pd.to_timedelta(t.index, unit="D")),
    ],
)
def test_an_ordinary_covariate_is_left_alone(name, make, trial):
    assert covariate_cautions(trial.assign(**{name: make(trial)}), **ROLES, covariates=[name, "pain_0"]) == {}


def test_labels_count_as_much_as_names(trial):
    trial.attrs["variable_labels"] = {"noise": "Mood at follow-up", "count": "Sessions before randomization"}
    assert list(covariate_cautions(trial, **ROLES, covariates=["NOISE", "count"])) == ["noise"]


def test_growth_measures_taken_with_the_outcome(reference):
    frame = read_table(reference / "trials" / "washb.csv")
    others = frame.columns.difference(["clusterid", "tr", "laz"])
    cautions = covariate_cautions(frame, cluster="clusterid", arm="tr", outcome="laz", covariates=others)
    assert set(cautions) == {"dataid", "childid", "block", "waz", "whz", "lazminus2"}


def test_wrong_files(trial):
    codebook = pd.DataFrame(columns=["Variable / Field Name", "Form Name", "Field Type", "Field Label"])
    assert "data dictionary" in looks_like_no_trial(codebook)
    assert "too few columns" in looks_like_no_trial(trial[["arm", "pain"]])
    assert "only 2 rows" in looks_like_no_trial(trial[:2])
    assert "into arms" in looks_like_no_trial(trial[["pain", "pain_0", "noise"]])
    assert looks_like_no_trial(trial.assign(name="Ann", length=1.7)) is None


def test_only_the_dictionary_is_taken_for_one(reference):
    verdicts = {path.name: looks_like_no_trial(read_table(path)) for path in (reference / "trials").iterdir()}
    assert "data dictionary" in verdicts.pop("ppact_dictionary_not_a_trial.xlsx")
    assert set(verdicts.values()) == {None}
