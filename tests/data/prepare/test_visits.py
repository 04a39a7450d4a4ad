import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal.data.columns import name_rows
from crt_conformal.data.errors import InputError
from crt_conformal.data.files import read_table
from crt_conformal.data.prepare.visits import LongLayout, detect_long, to_one_row_per_patient, visit_values

LONG = """A title
id,clinic,arm,month,smokes,pain
01,N,a,0,1,5
01,N,a,6,0,4.5
01,N,a,12,0,4
02,S,b,12,1,7
02,S,b,0,0,8
03,S,b,0,1,6
04,N,a,12,1,2
05,N,a,6,1,3
"""
REDCAP = """record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,clinic,arm,age,pain
1,enrolment_arm_1,,,N,0,,
1,baseline_arm_1,,,,,50,5
1,baseline_arm_1,drugs,1,,,,
1,baseline_arm_1,drugs,2,,,,
1,month_6_arm_1,,,,,,4
2,enrolment_arm_2,,,S,1,,
2,baseline_arm_2,,,,,60,7
2,month_6_arm_2,drugs,1,,,,
2,month_6_arm_2,diary,1,,,,3
"""


def reshape(long=LONG, **changes):
    frame = read_table(long.encode()) if isinstance(long, str) else long
    roles = {"patient": "ID", "time": "month", "outcome": "pain", "cluster": "clinic", "arm": "arm"}
    return to_one_row_per_patient(frame, **({"baseline": 0, "follow_up": "12.0"} | roles | changes))


def cells(frame, *names):
    return frame[list(names)].astype(object).where(frame.notna(), None).to_numpy().tolist()


def test_everybody_gets_one_row():
    wide = reshape()
    assert cells(wide, "id", "clinic", "arm", "smokes", "pain_baseline", "pain") == [
        ["01", "N", "a", 1, 5, 4],
        ["02", "S", "b", 0, 8, 7],
        ["03", "S", "b", 1, 6, None],
        ["04", "N", "a", None, None, 2],
        ["05", "N", "a", None, None, None],
    ]
    assert (wide.attrs["rows_read"], wide.attrs["baseline_outcome"]) == (8, "pain_baseline")
    assert "row 1 (“A title”)" in wide.attrs["notes"][0]
    assert "no baseline row for 2 patients" in " ".join(wide.attrs["notes"])


def test_follow_up_alone():
    wide = reshape(baseline=None)
    assert cells(wide, "smokes", "pain")[:3] == [[0, 4], [1, 7], [None, None]]
    assert "baseline_outcome" not in wide.attrs


def test_rows_are_still_named_as_in_the_file():
    wide = reshape().iloc[1:]
    second = (wide["id"] == "02").to_numpy()
    assert [name_rows(wide, second, column) for column in ("pain", "smokes", None)] == [
        "row 6",
        "row 7",
        "rows 6 and 7",
    ]


def test_labels_name_visits_and_are_kept():
    frame = read_table(LONG.encode())
    frame.attrs["value_labels"]["month"] = {0: "Entry", 12: "One year"}
    frame.attrs["variable_labels"]["pain"] = "Pain"
    wide = reshape(frame, baseline="entry", follow_up="ONE YEAR")
    assert wide["pain"].count() == 3
    assert wide.attrs["variable_labels"] == {"pain": "Pain", "pain_baseline": "Pain, at baseline"}
    assert frame.attrs["variable_labels"] == {"pain": "Pain"}


def test_the_baseline_outcome_never_replaces_a_column():
    wide = reshape(LONG.replace("smokes", "Pain_baseline"))
    assert wide.attrs["baseline_outcome"] == "pain_baseline_2"
    assert cells(wide, "Pain_baseline", "pain_baseline_2")[0] == [1, 5]


def test_an_outcome_without_baseline_values_adds_no_column():
    frame = read_table(LONG.encode())
    assert "pain_baseline" not in reshape(frame.assign(pain=frame["pain"].where(frame["month"] > 0)))


@pytest.mark.parametrize(
    ("long", "changes", "message"),
    [
        (LONG + "03,S,b,0,1,6\n", {}, r"“0” is recorded more than once for patient “03” \(rows 8 and 11\)"),
        (LONG + "03,N,b,6,1,6\n", {}, "“clinic” changes between the visits of patient “03”"),
        (LONG + "03,S,a,6,1,6\n", {}, "“arm” changes"),
        (LONG + ",S,b,12,1,6\n", {}, "no patient ID in “id” in row 11"),
        (LONG, {"follow_up": 24}, "Choose from “0”, “6” and “12”"),
        (LONG, {"follow_up": "0"}, "two different visits"),
        (LONG, {"time": "id"}, "two roles"),
    ],
    ids=range(7),
)
def test_refusals(long, changes, message):
    with pytest.raises(InputError, match=message):
        reshape(long, **changes)


def test_harmless_untidiness_is_accepted():
    assert len(reshape(LONG + "01,N,A ,6,0,4\n01,,,,0,4\n,N,a,6,0,4\n")) == 5


def test_redcap_events_arms_and_repeating_forms():
    frame = read_table(REDCAP.encode())
    layout = detect_long(frame)
    assert layout == LongLayout("record_id", "redcap_event_name", "baseline", "month_6")
    wide = reshape(frame, **vars(layout))
    assert cells(wide, "clinic", "arm", "age", "pain_baseline", "pain") == [
        ["N", 0, 50, 5, 4],
        ["S", 1, 60, 7, 3],
    ]
    with pytest.raises(InputError, match="more than once for patient “2”"):
        reshape(REDCAP + "2,month_6_arm_2,diary,2,,,,9\n", **vars(layout))


def test_patients_numbered_afresh_in_each_cluster():
    frame = pd.DataFrame(
        [
            (n, clinic, clinic % 2, month, 100 * clinic + 10 * n + month)
            for clinic in range(4)
            for n in range(3)
            for month in (0, 12)
        ],
        columns=["id", "clinic", "arm", "month", "pain"],
    )
    assert detect_long(frame) == LongLayout("id", "month", 0, 12)
    wide = reshape(frame)
    assert (wide["pain"] - wide["pain_baseline"]).tolist() == [12] * 12
    assert detect_long(frame[frame["month"] == 0]) is None


@pytest.mark.parametrize(
    "visits",
    [
        [0, 3, 12],
        ["Screening", "Baseline", "Week 6", "3 months", "Month 12", "Final"],
        ["pre", "post", "follow-up"],
        ["V1", "V2", "V10"],
        list(pd.to_datetime(["2023-01-01", "2024-01-01"])),
    ],
)
def test_visits_are_listed_in_order(visits):
    assert visit_values(pd.DataFrame({"t": [None, *reversed(visits), *visits]}), "t") == visits


def test_a_rare_last_visit_is_not_guessed_as_follow_up():
    rows = [(n, visit) for n in range(20) for visit in ("baseline", "month 6")] + [(3, "month 7")]
    assert detect_long(pd.DataFrame(rows, columns=["id", "visit"])).follow_up == "month 6"


def test_a_year_column_does_not_make_a_file_long():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"age": random.integers(20, 90, 200), "id": range(200), "year": random.integers(2019, 2023, 200)}
    )
    assert detect_long(frame) is None


@given(st.lists(st.tuples(st.integers(0, 8), st.sampled_from([0, 6, 12])), unique=True))
def test_whatever_the_order_and_gaps_each_value_stays_with_its_patient(visits):
    visits = [*visits, (9, 0), (9, 12)]
    rows = [(n, n // 2, n // 2 % 2, month, 100 * n + month, -100 * n - month) for n, month in visits]
    wide = reshape(pd.DataFrame(rows, columns=["id", "clinic", "arm", "month", "pain", "x"]))
    assert sorted(wide["id"]) == sorted({n for n, _ in visits})
    for n, clinic, pain, x in cells(wide, "id", "clinic", "pain", "x"):
        assert clinic == n // 2
        assert pain == (100 * n + 12 if (n, 12) in visits else None)
        assert x == (-100 * n if (n, 0) in visits else None)


def test_ppact_gives_everybody_with_an_outcome(reference):
    long = read_table(reference / "trials" / "ppact_long.sas7bdat")
    assert detect_long(long) == LongLayout("SID", "TIMEPOINT", 0, 12)
    wide = reshape(long, patient="SID", time="TIMEPOINT", outcome="PEGS", cluster="CLUST", arm="INTERVENTION")
    expected = pd.read_csv(reference / "trials" / "ppact_714.csv").rename(columns={"PEGS_12m": "PEGS"})
    assert len(wide) == 850
    np.testing.assert_allclose(wide.dropna(subset="PEGS")[expected.columns], expected)


def test_abacus(reference):
    long = read_table(reference / "trials" / "abacus_long.csv")
    layout = detect_long(long)
    assert layout == LongLayout("subid", "year", 2015, 2016)
    wide = reshape(long, **vars(layout), outcome="woodcockTotal", cluster="class_num", arm="group")
    assert (wide["woodcockTotal"].count(), sorted(wide.groupby("group")["class_num"].nunique())) == (
        164,
        [10, 11],
    )


def test_a_real_redcap_export(reference):
    layout = detect_long(read_table(reference / "formats" / "redcap_longitudinal.csv"))
    assert layout == LongLayout("study_id", "redcap_event_name", "enrollment", "final_visit")


def test_redcap_events_that_differ_in_their_last_letter_are_different_visits():
    long = "id,month,clinic,arm,pain\n" + "".join(
        f"{arm},{event.format(arm)},{arm},{arm},{pain}\n"
        for arm in (1, 2)
        for event, pain in (("baseline_arm_{}", 5), ("review_arm_{}", 106), ("review_arm_{}b", 12))
    )
    visits = visit_values(read_table(long.encode()), "month")
    assert visits == ["baseline", "review", "review (b)"]
    for follow_up, pain in (("review_arm_1b", 12), (visits[2], 12), ("review_arm_1", 106), ("review", 106)):
        assert reshape(long, baseline="baseline", follow_up=follow_up)["pain"].tolist() == [pain, pain]
    only_lettered = long.replace("review_arm_1,", "x_arm_1,").replace("review_arm_2,", "x_arm_2,")
    assert reshape(only_lettered, baseline="baseline", follow_up="review")["pain"].tolist() == [12, 12]


def test_a_visit_named_by_its_label_has_all_its_codes():
    frame = read_table(b"id,month,clinic,arm,pain\n1,0,N,0,5\n1,11,N,0,4\n2,0,S,1,7\n2,12,S,1,3\n")
    frame.attrs["value_labels"] = {"month": {11: "Final", 12: "Final"}}
    assert reshape(frame, follow_up="final")["pain"].tolist() == [4, 3]
