import shlex

import pandas as pd
import pytest

from crt_conformal.data.files import read_table
from crt_conformal.data.files.no_answer import NO_ANSWER, no_answers
from crt_conformal.data.notes import Severity

AGES = list(range(20, 60))


def labelled(values, labels):
    frame = pd.DataFrame({"x": [*values, *labels]})
    frame.attrs["value_labels"] = {"x": labels}
    return frame


@pytest.mark.parametrize(
    ("values", "labels", "codes"),
    [
        (AGES, {999: "Don’t know", 998: "REFUSED", 0: "not_asked"}, [0, 998, 999]),
        ([], {1: "Yes", 2: "No", 3: "DK/NA", 8: "8. Prefer not to say", 9: "Weiß nicht"}, [3, 8, 9]),
        ([], {1: "Low", 2: "High", -1: "Proxy interview", -9: "Ei vastausta"}, [-9, -1]),
        (AGES, {999: "Ei vastausta", 88: "Ei tiedä"}, [88, 999]),
        ([-2.5, 0.3, 1.2], {-99: "Child absent"}, [-99]),
        ([], {1: "Agree", 2: "Not sure", 3: "Disagree", 98: "Not sure at all"}, [98]),
        ([], {-2: "Much worse", -1: "Worse", 0: "Same", 1: "Better", 2: "Much better"}, []),
        ([], {-1: "Worse", 0: "Same", 1: "Better", -9: "Missing"}, [-9]),
        ([], {-1: "Worse", 0: "Same", 1: "Better", 9: "Missing"}, [9]),
        ([], {-1: "Control", 1: "Treated"}, []),
        ([], {1: "Improved", 2: "Same", 3: "Declined"}, []),
        ([], {0: "No missing teeth", 1: "Missing teeth", 2: "Refused treatment", 99: "Other"}, []),
        (AGES, {99: "99 or older", 0: "Newborn"}, []),
        (range(1, 100), {0: "No pain", 100: "Worst pain"}, []),
    ],
)
def test_which_codes_are_pointed_out(values, labels, codes):
    assert [each.code for each in no_answers(labelled(values, labels))] == codes


@pytest.mark.parametrize("columns", [1, 30])
def test_the_note_gives_the_flag_that_makes_them_missing(columns, tmp_path):
    frame = pd.DataFrame({f"q{number}": [1, 2, 99, 99] for number in range(columns)}).assign(weight=99)
    labels = {name: {99: "Don't know", 98: "Refused"} for name in frame.columns[:-1]}
    frame.to_stata(path := tmp_path / "a.dta", write_index=False, value_labels=labels)
    read = read_table(path)
    (note,) = read.attrs["notes"]
    assert (note.kind, note.severity) == (NO_ANSWER, Severity.WARNING)
    assert (
        "99 “Don't know” in “q0” (2 rows)" in note
        and "Refused" not in note
        and (read == frame).all(axis=None)
    )
    for codes in (
        shlex.split(note.partition(": --missing ")[2][:-2]),
        [each.rule for each in no_answers(read)],
    ):
        mended = read_table(path, missing=codes)
        assert mended.count().tolist() == [2] * columns + [4]
        assert ["was read as missing" in each for each in mended.attrs["notes"]] == [True]
    assert not read_table(path, categories=list(labels)).attrs["notes"]
