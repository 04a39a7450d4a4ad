import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal import InputError, read_table
from crt_conformal.data.arms import distinct_values, value_key
from crt_conformal.data.columns import file_rows
from crt_conformal.data.guess.rounds import find_rounds
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.prepare.join import join_tables
from crt_conformal.data.prepare.keys import shared_keys
from crt_conformal.data.prepare.rows import chosen_values, keep_rows, rule_for


def table(text):
    return read_table(text.replace(" | ", "\n").encode(), name="t.csv")


def warnings(frame):
    return " ".join(at_least(Severity.WARNING, frame.attrs["notes"]))


def join(first, second, *on):
    return join_tables(pd.DataFrame(first), pd.DataFrame(second), on or ["k"], "second")


def test_kept_rows_keep_their_numbers_and_undecided_ones_are_named():
    frame = table("year,y | 2020,1 | 2021,2 | ,3 | 2021,4")
    kept = keep_rows(frame, "year == 2021")
    assert list(kept["y"]) == [2, 4] and list(file_rows(kept, kept.index.to_numpy())) == [3, 5]
    assert "1 row where a cell" in warnings(kept) and "(row 4)" in warnings(kept)
    assert list(keep_rows(frame, "not year == 2021")["y"]) == [1]
    assert "steps" not in frame.attrs and frame.attrs["notes"] == []


@pytest.mark.parametrize(
    ("rule", "words"),
    [("year == 1999", "No row meets"), ("yaer > 1", "Did you mean “year”"), ("year >", "rule for rows")],
)
def test_a_useless_rule_is_explained(rule, words):
    with pytest.raises(InputError, match=words):
        keep_rows(table("year,y | 2020,1 | 2021,2"), rule)


@pytest.mark.parametrize(
    "cells",
    [[1, 2, 1], [0.1, 0.25, 0.1], ["it's", "b", "IT'S"], ["007", "08", "007"], [True, False, True],
     pd.to_datetime(["2021-03-01", "2022-03-01", "2021-03-01"])],
)  # fmt: skip
def test_a_rule_that_is_built_from_a_menu_keeps_that_value(cells):
    frame = pd.DataFrame({"the round": cells})
    name = distinct_values(frame, "the round")[value_key(frame["the round"][0])]
    rule = rule_for(frame, "the round", [name])
    assert list(keep_rows(frame, rule).index) == [0, 2]
    assert chosen_values(frame, rule) == ("the round", [name])


@given(st.lists(st.integers(0, 8) | st.none(), min_size=1), st.sets(st.integers(0, 8)), st.randoms())
def test_a_join_agrees_with_a_look_up_and_keeps_every_row(ours, theirs, random):
    ours, theirs = [3, *ours], list(theirs | {3})
    random.shuffle(theirs)
    spelt = [random.choice(["{}", "{}.0", " {} "]).format(key) for key in theirs]
    first = pd.DataFrame({"k": pd.Series(ours, dtype=float), "n": range(len(ours))})[::-1]
    joined = join_tables(first, pd.DataFrame({"K": spelt, "v": [10 * key for key in theirs]}), ["k"], "s")
    pd.testing.assert_frame_equal(joined[["k", "n"]], first)
    np.testing.assert_array_equal(joined["v"], [10 * k if k in theirs else np.nan for k in ours[::-1]])
    assert bool(warnings(joined)) == (set(ours) != set(theirs))


def test_unmatched_keys_on_either_side_are_named_with_their_rows():
    first, second = table("k,y | 1,5 | 2,6 | ,7"), table("k,arm | 1,A | 3,B | ,B")
    said = warnings(joined := join_tables(first, second, ["k"], "clinics"))
    assert list(joined["arm"].isna()) == [False, True, True]
    assert "for “2” (row 3)" in said and "no key in “k” (row 4)" in said and "“3” (rows 3 and 4)" in said


def test_a_repeated_key_is_refused_only_if_it_matters():
    with pytest.raises(InputError, match=r"repeated.*“2” \(rows 1 and 2\)"):
        join({"k": [1, 2]}, {"k": [1, 2, 2.0], "v": [4, 5, 6]})
    joined = join({"k": [1, 2]}, {"k": [1, 2, 2, 3, 3], "v": [4, 5, 5, 6, 7]})
    assert list(joined["v"]) == [4, 5] and "repeated in “second”: “2” and “3”" in warnings(joined)


def test_spellings_are_matched_only_where_they_cannot_be_two_keys():
    assert list(join({"k": ["007", "Bern"]}, {"k": ["bern", "7"], "v": [1, 2]})["v"]) == [2, 1]
    assert list(join({"k": ["07", "7", "8"]}, {"k": [7, 8], "v": [1, 2]})["v"].fillna(0)) == [0, 1, 2]
    long = [2**53, 2**53 + 1]
    assert list(join({"k": long}, {"k": [str(each) for each in long], "v": [1, 2]})["v"]) == [1, 2]
    with pytest.raises(InputError, match="No key matches"):
        join({"k": ["a"]}, {"k": ["b"], "v": [1]})


def test_a_key_can_have_two_names_or_two_columns():
    second = {"district": ["N", "S", "N"], "no": [1, 1, 2], "v": [4, 5, 6]}
    joined = join({"district": ["S", "N", "N"], "village": [1, 2, 1]}, second, "district", "village=no")
    assert list(joined["v"]) == [5, 6, 4] and list(joined.columns) == ["district", "village", "v"]


def test_a_clashing_column_is_kept_beside_ours_with_its_labels():
    first = pd.DataFrame({"k": [1, 2], "size": [3, 4], "same": ["a", "b"]})
    second = pd.DataFrame({"k": [1, 2], "Size": [3, 9], "same": ["A", "b"]})
    first.attrs = {"variable_labels": {"size": "Ours"}, "own": 1}
    second.attrs = {"variable_labels": {"Size": "Theirs", "k": "Key"}, "value_labels": {"Size": {9: "Big"}}}
    joined = join_tables(first, second, ["k"], "second")
    assert joined.to_dict("list") == first.to_dict("list") | {"Size_joined": [3, 9]}
    assert joined.attrs["variable_labels"] == {"size": "Ours", "Size_joined": "Theirs"}
    assert joined.attrs["value_labels"] == {"Size_joined": {9: "Big"}} and joined.attrs["own"] == 1
    assert "“size” is in both tables, and they differ (row 1)" in warnings(joined)


def test_a_shared_key_tells_the_second_tables_rows_apart():
    first = pd.DataFrame(
        {"arm": [0, 0, 1, 1, 0], "clinic": [1, 1, 2, 2, 3], "size": [1.5, 2.5, 3.5, 1.5, 1.5]}
    )
    second = pd.DataFrame({"arm": [0, 1, 0], "Clinic": [1, 2, 3], "size": [1.5, 2.5, 3.5]})
    assert shared_keys(first, second) == ["clinic"]


def test_rounds_run_through_the_clusters():
    clusters = pd.Series([1, 1, 2, 2])
    frame = pd.DataFrame({"birth_year": [1, 2, 1, 2], "phase": [1, 1, 2, 2], "survey_wave": [10, 9, 10, 9]})
    assert find_rounds(frame, clusters).values == ("9", "10")
    assert find_rounds(frame.drop(columns="survey_wave"), clusters) is None
