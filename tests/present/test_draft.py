"""A calculator is a draft until its words are given, and a suggested threshold is always called that."""

import re
from html import unescape

import numpy as np
import pytest

from crt_conformal.analysis.patient import answers, handover
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.analysis.settings import InputWords
from crt_conformal.analysis.setup import saved
from crt_conformal.present.calculator import words
from crt_conformal.present.calculator.page import calculator_page
from crt_conformal.present.patient import forecast
from crt_conformal.present.patient.fact_box import Frame
from crt_conformal.present.patient.patient_words import SUGGESTED
from tests.present.calculator_trials import WORDS, analysis_of, censored, pain, several, table

FLAGS = ["--trial-name", "--about", "--treated-name", "--control-name", "--outcome-name"]


def flags_named(analysis):
    return re.findall(r"--[\w-]+", words.draft_warning(analysis))


def notice_in(page):
    return unescape(re.search(r'id="draft"[^>]*>(.*?)</p>', page)[1])


def test_the_warning_names_just_the_flags_that_are_missing():
    assert flags_named(pain()) == FLAGS
    assert flags_named(pain(display={"good": None})) == [*FLAGS, "--good"]
    for name, flag in zip(WORDS, FLAGS, strict=True):
        assert flags_named(pain(display=WORDS | {name: " "})) == [flag]


@pytest.mark.parametrize(
    "make",
    [
        lambda: pain(display=WORDS),
        lambda: pain(display=WORDS | {"good": ""}),
        lambda: analysis_of(table(), "healed", display=WORDS),
        lambda: analysis_of(table(), inputs=("age",), display=WORDS),
        lambda: censored(display=WORDS),
    ],
    ids=["a threshold", "none wanted", "yes or no", "none to suggest", "follow-up time"],
)
def test_five_words_and_any_threshold_make_a_finished_page(make):
    analysis = make()
    assert words.draft_warning(analysis) == words.draft_notice(analysis) == ""
    assert not forecast.threshold_note(analysis)


def test_only_a_draft_has_the_word_in_it():
    draft, finished = (calculator_page(pain(display=WORDS | each)).decode() for each in ({"about": ""}, {}))
    assert notice_in(draft).startswith("Draft") and notice_in(draft).endswith("who was in it.")
    assert "draft" not in finished.lower()


def test_a_suggested_threshold_stays_one_when_confirmed_saved_or_used_for_another_arm():
    analysis = several(pain(display={"good": None, "trial_name": "KNEE", "about": "Adults."}))
    before = forecast.good_definition(analysis)
    assert before.endswith(SUGGESTED)
    for _ in range(2):
        consultation = Consultation.of(analysis)
        assert [Frame.of(consultation, arm).measures[0].meaning for arm in consultation.arms] == [
            SUGGESTED
        ] * 2
        handover.confirm(analysis)
    assert handover.missing(analysis) == [] and handover.is_suggested(
        saved.load(saved.save(analysis)).analysis
    )
    analysis.change("display", good="<= 4")
    assert SUGGESTED not in forecast.good_definition(analysis)


def test_bare_codes_are_pointed_out_until_a_label_names_them():
    analysis = analysis_of(table().assign(sex=np.arange(240) // 3 % 2), inputs=("age", "sex"))
    (advice,) = words.unnamed_codes(analysis)
    assert "0 and 1" in advice and "--label" in advice
    analysis.change("display", input_words=(InputWords("sex", "Sex: 0 = Boy; 1 = Girl"),))
    asked = answers.inputs(analysis)[1]
    assert (asked.label, asked.choices) == ("Sex", {0: "Boy", 1: "Girl"}) and not words.unnamed_codes(
        analysis
    )
