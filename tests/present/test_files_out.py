import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader

from crt_conformal.present import checks, exports
from crt_conformal.present.charts.interactive import figure
from crt_conformal.present.charts.static import render
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.conformal.intervals import Intervals
from crt_conformal.present.documents.report import one_page, trial_report
from crt_conformal.present.patient.patient_card import Card
from crt_conformal.present.verdict.averages import forest
from tests.trials import HOSTILE, analysis_of, hostile_trial, small_trial

FORMULAS = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", " =1"]


def text_of(pdf):
    return "".join("".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split()).replace(
        "\u200b", ""
    )


def holds(pdf_text, words):
    return "".join(words.split()) in pdf_text


def test_no_text_becomes_a_formula_in_csv():
    table = pd.DataFrame({"=head": [*FORMULAS, "007", "-3"], "lower": -1.5})
    header, *rows = csv.reader(io.StringIO(exports.to_csv(table)))
    assert header == ["'=head", "lower"]
    assert rows == [[text, "-1.5"] for text in [*(f"'{each}" for each in FORMULAS), "007", "-3"]]


def test_xlsx_keeps_text_as_it_is_and_numbers_as_numbers():
    table = pd.DataFrame({"=head": [*FORMULAS, "007"], "upper": [1.5] * 6 + [np.inf]})
    names, ends = openpyxl.load_workbook(io.BytesIO(exports.to_xlsx(table))).active.columns
    assert [cell.value for cell in names] == ["=head", *FORMULAS, "007"]
    assert {cell.data_type for cell in names} == {"s"}
    assert [cell.value for cell in ends[-2:]] == [1.5, "inf"]


def test_a_csv_file_tells_excel_its_encoding_only_when_it_matters():
    assert exports.to_csv_file(pd.DataFrame({"a": ["x"]})) == b"a\nx\n"
    assert exports.to_csv_file(pd.DataFrame({"a": ["é"]})) == "a\né\n".encode("utf-8-sig")


def test_the_trial_report_is_complete_vector_and_literal():
    analysis = analysis_of(hostile_trial(), HOSTILE)
    checks.run_check(analysis, checks.HOLD_OUT, repeats=2)
    pdf = trial_report(analysis)
    text = text_of(pdf)
    parts = [
        "Who was analysed",
        "Seed",
        "scikit-learn",
        "Coverage on held-out clusters",
        "We applied",
        "crt-conformal analyze",
    ]
    for words in [
        *parts,
        *HOSTILE.values(),
        "<i>%{y}</i>*",
        "<u>T</u> _a_",
        "in order of estimate",
        "not an approved medical device",
    ]:
        assert holds(text, words), words
    assert not any(page.images for page in PdfReader(io.BytesIO(pdf)).pages)


@pytest.mark.parametrize(("size", "alpha"), [(4, 0.1), (29, 0.01), (250, 0.1)])
def test_a_cluster_or_a_patient_takes_one_page(size, alpha):
    analysis = analysis_of(small_trial(size=size))
    analysis.change("display", alpha=alpha, important=1.0)
    clusters, patients = (Intervals.of_trial(analysis, level) for level in analysis.levels)
    for answer in (
        Answer.for_cluster(clusters, 0, patients),
        Answer.for_patient(patients, 0, analysis.trial, analysis.frame),
    ):
        pdf = one_page(analysis, answer)
        assert len(PdfReader(io.BytesIO(pdf)).pages) == 1
        said = (
            [answer.sentence, *[answer.guarantee] * (alpha > 0.01)]
            if answer.own.terms.level == "cluster"
            else Card.of(answer).how_sure
        )
        assert said and all(holds(text_of(pdf), each) for each in said)
        assert holds(text_of(pdf), "times in 100") == (alpha > 0.01)


def test_figures_are_valid_files_with_literal_text():
    chart = Intervals.of_trial(analysis_of(hostile_trial(), HOSTILE), "cluster").chart()
    assert "<i>%{y}</i>*0*" in ElementTree.fromstring(render(chart, "svg")).itertext()
    assert render(chart, "png").startswith(b"\x89PNG")


def test_a_figure_is_the_same_whether_or_not_plotly_checks_it():
    analysis = analysis_of(small_trial())
    analysis.change("display", important=1.0)
    clusters, patients = (Intervals.of_trial(analysis, level) for level in analysis.levels)
    for chart in (
        clusters.overview("Site 3"),
        Answer.for_cluster(clusters, 0, patients).chart,
        forest(analysis).chart,
    ):
        checked, unchecked = (json.loads(figure(chart, each).to_json()) for each in (True, False))
        assert checked["data"] == unchecked["data"]
        assert checked["layout"] | {"template": None} == unchecked["layout"] | {"template": None}
