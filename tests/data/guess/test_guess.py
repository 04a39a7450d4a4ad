import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal.data.files import read_table
from crt_conformal.data.guess import Roles, guess_roles, suggest_covariates
from crt_conformal.data.prepare.visits import detect_long, to_one_row_per_patient


@pytest.fixture
def trial():
    random = np.random.default_rng(3)
    school = np.arange(240) // 20
    return pd.DataFrame(
        {
            "Pupil ID": np.arange(240),
            "Age group": random.integers(1, 4, 240),
            "class": np.arange(240) // 10,
            "school": school,
            "Allocation": np.where(school % 2, "Programme", "Wait list"),
            "sex": random.choice(["F", "M"], 240),
            "reading_pre": random.normal(size=240),
            "reading": random.normal(size=240),
        }
    )


def test_roles_from_names(trial):
    assert guess_roles(trial) == Roles(
        "school", "Allocation", "reading", "Pupil ID", ("Age group", "sex", "reading_pre")
    )


def test_roles_from_structure_alone(trial):
    frame = trial[["sex", "school", "Allocation", "reading"]].set_axis(["sex", "u", "z", "w"], axis=1)
    assert guess_roles(frame) == Roles("u", "z", None, None, ("sex",))


def test_a_row_for_each_cluster(trial):
    roles = guess_roles(trial[["school", "Allocation", "reading"]].drop_duplicates("school"))
    assert roles == Roles("school", "Allocation")


def test_the_outcome_is_left_open_between_equals(trial):
    assert guess_roles(trial.drop(columns="reading_pre").assign(writing=trial["reading_pre"])).outcome is None


def test_a_long_file(trial):
    before = trial.assign(wave=1, reading=trial["reading_pre"])
    long = pd.concat([before, trial.assign(wave=2)]).drop(columns="reading_pre")
    assert guess_roles(long) == Roles("school", "Allocation", "reading", "Pupil ID", ("Age group", "sex"))


@pytest.mark.parametrize(
    "frame", [pd.DataFrame(), pd.DataFrame({"a": [1]}), pd.DataFrame({"a": [np.nan] * 9, 1: "x"})]
)
def test_nothing_to_go_on(frame):
    assert guess_roles(frame) == Roles()


def test_unusable_columns_are_not_suggested(trial):
    frame = trial.assign(
        constant=1,
        empty=np.nan,
        sparse=trial["reading_pre"].where(trial.index % 5 == 0),
        seen=pd.Timestamp("2024") + pd.to_timedelta(trial.index % 9, unit="D"),
        entered=np.where(trial.index % 3, "01/02/2024", "03/04/2024"),
        remark="seen by " + (trial.index % 100).astype(str),
        stray=trial["Age group"].astype(str).where(trial.index != 3, "unknown"),
        form_complete=trial.index % 3,
    )
    suggested = suggest_covariates(frame, cluster="school", arm="allocation", outcome="reading", patient=None)
    assert suggested == ("Age group", "sex", "reading_pre")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ppact_515.csv", ("CLUST", "INTERVENTION", "PEGS_12m", "SID")),
        ("ppact.rda", ("CLUST", "INTERVENTION", "PEGS", "SID")),
        ("ppact_long_2021_with_error.sas7bdat", ("CLUST", "INTERVENTION", None, "SID")),
        ("abacus_long.csv", ("class_num", "group", None, "subid")),
        ("washb.csv", ("clusterid", "tr", None, "dataid")),
        ("mkv.dta", ("community", "arm", "know", "id")),
        ("mkv_8_clusters.xlsx", ("community", "arm", None, "id")),
        ("pneumovac.rda", ("randunit", "spnvac", "bpepisodes", "fakeid")),
        ("schools_simulated.sav", ("usid", "trt", "odr_post", None)),
    ],
)
def test_public_trials(name, expected, reference):
    roles = guess_roles(read_table(reference / "trials" / name))
    assert (roles.cluster, roles.arm, roles.outcome, roles.patient) == expected
    assert "score" not in roles.covariates


def test_the_evident_baseline_columns_of_a_wide_trial_are_suggested(reference):
    frame = read_table(reference / "trials" / "ppact_515.csv")
    assert guess_roles(frame).covariates == ("AGE", "FEMALE", "BL_avg_daily", "PEGS_baseline")


def test_attendance_is_not_preselected(reference):
    long = read_table(reference / "trials" / "ppact_long.sas7bdat")
    roles = {"cluster": "CLUST", "arm": "INTERVENTION", "outcome": "PEGS"}
    wide = to_one_row_per_patient(long, **vars(detect_long(long)), **roles)
    suggested = suggest_covariates(wide, **roles, patient="SID")
    assert {"AGE", "PEGS_baseline", "RM_SCORE", "BL_avg_daily"} <= set(suggested)
    assert not [name for name in suggested if "PPACT" in name or name.startswith(("TIME", "W_YR", "tpr"))]


CELLS = [
    st.integers(0, 1),
    st.integers(0, 6),
    st.floats(-1e9, 1e9) | st.just(np.nan),
    st.booleans(),
    st.sampled_from(["Control", "baseline", "NA", "1", None]),
    st.just(pd.Timestamp("2024")) | st.just(pd.NaT),
]
NAMES = ["id", "clinic", "arm", "visit", "outcome", "pain_0", "x", "score"]


@st.composite
def tables(draw):
    rows = draw(st.sampled_from([1, 4, 24]))
    names = draw(st.lists(st.sampled_from(NAMES), min_size=3, unique=True))
    columns = {
        name: draw(st.lists(draw(st.sampled_from(CELLS)), min_size=rows, max_size=rows)) for name in names
    }
    frame = pd.DataFrame(columns)
    return draw(st.sampled_from([frame, frame.convert_dtypes(), frame.astype("category")]))


@pytest.mark.filterwarnings("error")
@given(tables())
def test_in_any_table_no_column_gets_two_roles(frame):
    roles = guess_roles(frame)
    names = [*filter(None, [roles.cluster, roles.arm, roles.outcome, roles.patient]), *roles.covariates]
    assert len(names) == len(set(names) & set(frame))
