"""The Word file, the PDF, the single downloads, and the commands that make them again."""

import io
import re
import shlex
import zipfile
from xml.etree import ElementTree

import docx
import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader

from crt_conformal.analysis.results.comparisons import shown
from crt_conformal.analysis.settings import Further, NamedSubgroup, OutcomeSettings
from crt_conformal.analysis.setup import subgroups
from crt_conformal.present import exports
from crt_conformal.present.documents.command import command, report_command
from crt_conformal.present.documents.layout import FEWEST_TOGETHER, MOST_UNBROKEN, ROOM, fitted, numbered
from crt_conformal.present.documents.pdf import to_pdf
from crt_conformal.present.documents.quoting import POSIX
from crt_conformal.present.documents.report import report_workbook
from crt_conformal.present.documents.word import to_docx
from crt_conformal.present.paper import contents
from crt_conformal.present.paper.blocks import INDENT, Figure, PageBreak, TableBlock, Text
from tests.present.paper_trials import analysed, rich_trial, table, wedge
from tests.trials import FLAGS, HOSTILE, analysis_of, hostile_trial, small_trial

MARKUP = '<w:br/>&amp; "x"'


@pytest.fixture(scope="module")
def hostile():
    frame = hostile_trial()
    frame.loc[::9, HOSTILE["pain"]] = None
    analysis = analysis_of(frame.replace({"sex": {"F": MARKUP, "M": "W" * 70}}), HOSTILE)
    subgroups.add(analysis, NamedSubgroup("=A1 <b>", f"sex != '{'W' * 70}'"), choose=False)
    return contents.report(analysis)


def cells_of(grid):
    """A merged row is read once."""
    return [tuple(cell.text for cell in {each._tc: each for each in row.cells}.values()) for row in grid.rows]


def test_word_holds_every_table_and_text_as_they_are(hostile):
    content = to_docx(hostile)
    file = docx.Document(io.BytesIO(content))
    grids, paragraphs = [cells_of(each) for each in file.tables], [each.text for each in file.paragraphs]
    for block in numbered(hostile.blocks):
        if isinstance(block, TableBlock):
            assert [
                tuple(cell.removeprefix(INDENT) for cell in row) for row in (block.header, *block.rows)
            ] in grids
        if isinstance(block, TableBlock | Figure):
            assert block.title in paragraphs and block.note in paragraphs
        if isinstance(block, Text):
            assert any(block.text in each for each in paragraphs)
    assert any(
        "Allocated to <u>T</u> _a_" in cell and "[____]" in cell
        for grid in grids
        for line in grid
        for cell in line
    )
    assert all(sum(column.width.pt for column in each.columns) <= ROOM + 1 for each in file.tables)
    assert len(file.inline_shapes) == sum(isinstance(each, Figure) for each in hostile.blocks) - 1
    package = zipfile.ZipFile(io.BytesIO(content))
    assert not any(b'TargetMode="External"' in package.read(name) for name in package.namelist())


def test_the_pdf_holds_every_table_and_opens_with_one_page(hostile):
    pages = ["".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(to_pdf(hostile))).pages]
    assert "Thetrialshows" in pages[0] and pages[1].startswith("Methods")
    rows = [
        row for each in hostile.blocks if isinstance(each, TableBlock) for row in (each.header, *each.rows)
    ]
    assert [row for row in rows if "".join("".join(row).split()) not in "".join(pages)] == []


def test_word_numbers_its_captions_and_references_by_fields(hostile):
    file = docx.Document(io.BytesIO(to_docx(hostile)))
    captions = [each for each in file.paragraphs if each.style.name == "Caption"]
    counts, marked = {"Table": 0, "Figure": 0}, {}
    for caption in captions:
        kind = caption.text.split()[0]
        counts[kind] += 1
        assert [each.text.split()[:2] for each in caption._p.xpath(".//w:instrText")] == [["SEQ", kind]]
        assert caption._p.xpath(".//w:fldChar/@w:fldCharType") == ["begin", "separate", "end"]
        name = f"{kind} {counts[kind]}"
        assert caption.text.startswith(f"{name}. ")
        marked[caption._p.xpath("w:bookmarkStart/@w:name")[0]] = name
    references = file.element.xpath("//w:r[starts-with(w:instrText, ' REF')]")
    assert len(marked) == len(captions) > 10 and len(references) > 8
    for run in references:
        assert marked[run[0].text.split()[1]] == run.getnext().getnext().text
    assert file.settings.element.xpath("//w:compatSetting[@w:name='compatibilityMode']/@w:val") == ["15"]


def table_of(count):
    return TableBlock(("Name", "Value"), tuple((f"row{n}x", "1") for n in range(count)), "Long", "A note.")


@pytest.mark.parametrize("count", [MOST_UNBROKEN, MOST_UNBROKEN + 1])
def test_word_keeps_a_tables_rows_together(count):
    (grid,) = docx.Document(io.BytesIO(to_docx(contents.Document("", "", "", [table_of(count)])))).tables
    may_end_a_page = [
        place for place, line in enumerate(grid.rows) if len(line._tr.xpath(".//w:keepNext")) < 2
    ]
    expected = range(FEWEST_TOGETHER, count - FEWEST_TOGETHER + 1) if count > MOST_UNBROKEN else []
    assert may_end_a_page == list(expected)
    assert len(grid._tbl.xpath("w:tr/w:trPr/w:cantSplit")) == count + 1
    assert grid.rows[0]._tr.xpath("w:trPr/w:tblHeader")


def test_the_pdf_leaves_no_row_of_a_table_alone_on_a_page():
    blocks = []
    for lines in (
        *range(13, 21),
        *range(37, 46),
    ):  # the table's end, and then its start, crosses a page's foot
        blocks += [*[Text("text", "Filling")] * lines, table_of(35), PageBreak()]
    pages = PdfReader(io.BytesIO(to_pdf(contents.Document("", "", "", blocks)))).pages
    counts = {len(re.findall(r"row\d+x", page.extract_text())) for page in pages}
    assert {35, FEWEST_TOGETHER} <= counts and min(counts - {0}) == FEWEST_TOGETHER


def test_the_spreadsheet_has_every_cluster_and_the_reports_tables():
    frame = rich_trial().assign(clinic=lambda rows: "=C" + rows["clinic"].astype(str))
    analysis = analysed(frame)
    content, blocks = report_workbook(analysis), numbered(contents.report(analysis).blocks)
    sheets = pd.read_excel(io.BytesIO(content), sheet_name=None, engine="openpyxl")
    found = sheets["Every cluster"].set_index("Cluster")
    expected = analysis.intervals("cluster", None).set_index("cluster").loc[found.index]
    means = frame.groupby("clinic")["pain"].mean().dropna()
    assert found["Observed"].to_dict() == pytest.approx(means.to_dict(), abs=0.051)
    assert (expected["lower"] - found["Effect from"]).between(0, 0.1).all()
    assert (found["Effect to"] - expected["upper"]).between(0, 0.1).all()
    assert "at least 90 times in 100" in " ".join(sheets["Notes"].iloc[:, 0])
    assert sheets["Table 2"].iloc[0, 3] == table(blocks, "Outcomes").rows[0][3].replace("\n", " ")
    assert not any("=C5" in line for each in blocks if isinstance(each, TableBlock) for line in each.rows)


def test_a_control_character_does_not_spoil_the_word_file():
    document = contents.Document(
        "a\0b", "", "", [Text("text", "c\x0bd"), TableBlock(("e\x1b",), (("f\uffff",),))]
    )
    file = docx.Document(io.BytesIO(to_docx(document)))
    assert file.paragraphs[0].text == "a\ufffdb" and cells_of(file.tables[0]) == [("e\ufffd",), ("f\ufffd",)]


def test_figures_are_valid_svg_and_tables_hold_no_formula(hostile):
    for figure in (each for each in hostile.blocks if isinstance(each, Figure)):
        assert "<u>T</u> _a_" in " ".join(ElementTree.fromstring(figure.svg()).itertext())
    found = table(hostile.blocks, "at baseline")
    sheet = openpyxl.load_workbook(io.BytesIO(exports.to_xlsx(found.sheet()))).active
    cells = [cell for row in sheet.rows for cell in row if cell.value]
    assert {cell.data_type for cell in cells} == {"s"}
    assert {f"{HOSTILE['age']}, mean (SD)", INDENT + MARKUP, found.note} <= {cell.value for cell in cells}


def test_figures_get_their_width_before_a_long_label():
    figures = ("\N{MINUS SIGN}0.048\n(\N{MINUS SIGN}0.076 to \N{MINUS SIGN}0.021)",) * 4
    short, long = (fitted(TableBlock(("a",) * 5, ((label, *figures),))) for label in ("Pain", "word " * 60))
    assert sum(long[0]) == pytest.approx(1) and long[0][0] > short[0][0]
    assert long[0][1] * ROOM > 0.55 * long[1] * len(figures[0].split("\n")[1])


def many_flags():
    further = Further(
        (
            OutcomeSettings("-bad", "lower", important=0.05),
            OutcomeSettings("died", "lower", per="years", horizon=1.5),
        ),
        arms=("C",),
    )
    display = {
        "average": "clusters",
        "comparison": 1,
        "alpha": 0.3,
        "important": 0.5,
        "unit": "points",
        "good": "<= 5",
    }
    analysis = analysed(
        rich_trial(tuple("ABC"), 18, 6),
        further,
        display | {"outcome_name": "back pain", "control_name": "Usual"},
        ("-bad = pain > 5", "old = age > 55"),
        treated="B",
        control="A",
        stratum="region",
        covariates=("age", "old"),
    )
    subgroups.add(analysis, NamedSubgroup("Non-smokers", "smoker == 'No'"))
    subgroups.add(analysis, NamedSubgroup("In the north", "region == 'North'", "cluster"), choose=False)
    return analysis


def with_visits():
    frame = small_trial(12)
    visits = pd.concat(
        [
            frame.assign(month=month, pain=frame["pain"].sample(frac=1, random_state=month).to_numpy())
            for month in (0, 3, 6)
        ]
    )
    roles = {"patient": "id", "time": "month", "baseline": "0", "follow_up": "6"}
    return analysed(visits, Further(visits=("3",)), {"comparison": 1, "alpha": 0.3}, **roles)


@pytest.mark.parametrize(
    "make",
    [
        many_flags,
        with_visits,
        lambda: analysed(wedge(), display={"alpha": 0.3}, time="period", baseline="0", follow_up="2"),
        lambda: analysed(
            rich_trial(size=6), display={"horizon": 1.5, "alpha": 0.3}, outcome="died", per="years"
        ),
    ],
    ids=["many flags", "visits", "periods", "a horizon"],
)
def test_the_commands_make_the_same_report_and_intervals(make, cli, tmp_path, monkeypatch):
    analysis, made = make(), []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("crt_conformal.present.documents.word.to_docx", lambda each: made.append(each) or b"")
    (tmp_path / "trial.csv").write_bytes(analysis.source.content)
    status, _, notes = cli(*shlex.split(report_command(analysis, POSIX))[1:])
    assert status == 0, notes

    def results(document):
        """Settings may be spelt otherwise, and still mean the same."""
        kept = (each for each in document.blocks if isinstance(each, Text | TableBlock))
        return [
            each
            for each in kept
            if getattr(each, "kind", "") != "code" and getattr(each, "header", "-")[0] != "Setting"
        ]

    assert results(made[0]) == results(contents.report(analysis))
    again = pd.read_csv(io.StringIO(cli(*shlex.split(command(analysis, "cluster", POSIX))[1:])[1]))
    expected = shown(analysis).intervals("cluster", None)
    assert again[["lower", "upper"]].to_numpy() == pytest.approx(expected[["lower", "upper"]].to_numpy())


def test_the_ending_chooses_word(cli, tmp_path):
    small_trial().to_csv(trial := tmp_path / "trial.csv", index=False)
    out = tmp_path / "a.DOCX"
    assert cli("report", trial, *FLAGS, "--out", out)[0] == 0
    assert "Table 2. Outcomes" in [each.text for each in docx.Document(str(out)).paragraphs]
    for flags, remedy in ((("--id", "P003", "--out", out), ".pdf"), (("--out", tmp_path / "a.doc"), ".docx")):
        status, _, notes = cli("report", trial, *FLAGS, *flags)
        assert status == 2 and f"ends in {remedy}" in notes
