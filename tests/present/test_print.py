import io
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from pypdf import PdfReader

from crt_conformal.present.charts.spec import LineChart
from crt_conformal.present.charts.static import render
from crt_conformal.present.documents.fonts import Lettering
from crt_conformal.present.documents.pdf import typeset

NO_FONT = "\U000e0fff"  # not assigned, so no computer has a font for it
FALLBACK = "\N{MATHEMATICAL BOLD SCRIPT CAPITAL A}"  # in Matplotlib's STIX, and not in DejaVu Sans


def lines_of(*blocks, title="Title"):
    pdf = typeset({"title": title, "subtitle": "", "footer": "", "blocks": list(blocks)})
    return [
        line.strip() for page in PdfReader(io.BytesIO(pdf)).pages for line in page.extract_text().split("\n")
    ]


def chart(name):
    return LineChart({name: (np.arange(2), np.arange(2))}, name, "y")


@pytest.mark.parametrize("covariates", [1, 60])
def test_the_command_is_copied_as_one_exact_line(covariates):
    names = " ".join(f"a_long_name_that_has_no_space_in_it_{number}" for number in range(covariates))
    command = f"crt-conformal analyze 'my file.csv' --follow-up 12 --covariates {names}"
    assert command in lines_of({"kind": "code", "text": command})


def test_the_hash_is_copied_whole_even_from_a_narrow_column():
    digest = "0123456789abcdff" * 4
    table = {"kind": "table", "header": ["a", "b"], "rows": [["word " * 60, "word " * 60], ["Hash", digest]]}
    assert any(digest in line for line in lines_of(table))


def test_a_long_name_breaks_across_lines_and_gains_nothing():
    lines = lines_of({"kind": "text", "text": "x" * 300})
    assert "".join(line for line in lines if "x" in line) == "x" * 300 and max(map(len, lines)) < 130


@pytest.mark.parametrize("control", ["\0", "\x01", "\x0b", "\x1b", "\x85", "\uffff"])
def test_a_control_character_is_marked_in_text_and_figures(control):
    figure = render(chart(f"North{control}East"), "svg")
    assert "North\ufffdEast" in ElementTree.fromstring(figure).itertext()
    lines = lines_of({"kind": "figure", "text": figure.decode()}, title=f"a{control}b")
    assert "a\ufffdb" in lines and not any("Warning" in line for line in lines)


def test_letters_without_a_font_are_warned_of_wherever_they_are():
    figure = {"kind": "figure", "text": render(chart(NO_FONT), "svg").decode()}
    for block in (figure, {"kind": "text", "text": NO_FONT}):
        assert "Warning. Some letters print as boxes" in lines_of(block)[1]
    assert "Warning" not in "".join(lines_of({"kind": "text", "text": f"Zürich Αθήνα Київ {FALLBACK}"}))


def test_a_figure_borrows_letters_from_other_fonts():
    name = f"a\u23b0{FALLBACK}"  # a bracket that only STIX has
    assert name in "".join(lines_of({"kind": "figure", "text": render(chart(name), "svg").decode()})).replace(
        " ", ""
    )


def test_a_picture_uses_other_fonts_and_says_when_none_will_do(monkeypatch):
    said = []
    monkeypatch.setattr(Figure, "suptitle", lambda self, text, **style: said.append(text))
    assert len(Lettering.of(FALLBACK).files) == 2
    render(chart(FALLBACK), "png")
    assert not said
    render(chart(NO_FONT), "png")
    assert "no font" in said[0]
