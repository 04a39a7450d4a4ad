import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from crt_conformal import __version__
from crt_conformal.cli.parser import command_parser
from crt_conformal.evaluate.designs import DESIGNS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def examples(name, language):
    blocks = re.findall(rf"```{language}\n(.*?)```", read(name), re.DOTALL)
    assert blocks
    return "\n".join(blocks)


@pytest.fixture
def project_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(project_folder, page):
    (project_folder / "example.py").write_text(examples(page, "python"), encoding="utf-8")
    assert len(runpy.run_path("example.py")["clinics"]) == 100


def test_the_worked_example_runs_and_its_figures_are_true(project_folder, cli):
    page = "docs/example.md"
    (project_folder / "example.py").write_text(examples(page, "python"), encoding="utf-8")
    found = runpy.run_path("example.py")
    for table in (found["average"], found["severe"]):
        estimate, lower, upper = (f"{-each:.2f}" for each in table.loc["individual"])
        assert f"{estimate} points lower (95% interval {upper} to {lower})" in " ".join(read(page).split())
    gain, low, high = (100 * found["gain"].iloc[0]).round().astype(int)
    assert (
        f"about {gain} more have at least 30% less pain with the programme (95% interval {low} to {high})"
        in read(page)
    )
    for line in examples(page, "sh").replace("\\\n", "").splitlines():
        status, _, notes = cli(*shlex.split(line)[1:])
        assert status == 0, (line, notes)
    assert all(
        (project_folder / name).stat().st_size
        for name in ("clinic.html", "pain.pdf", "pain.docx", "pain.html")
    )


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {__version__}\n" in read("CITATION.cff")


def test_the_command_line_examples_run(project_folder, cli):
    for line in examples("docs/command-line.md", "sh").replace("\\\n", "").splitlines():
        status, _, notes = cli(*shlex.split(line)[1:])
        assert status == 0, (line, notes)


@pytest.mark.parametrize(
    "command", ["analyze", "guess", "outlook", "check", "report", "calculator", "simulate"]
)
def test_every_flag_is_documented(command):
    flags = set(re.findall(r"^  (--[\w-]+)", command_parser(command).format_help(), re.MULTILINE))
    assert len(flags) > 10 and flags <= set(re.findall(r"--[\w-]+", read("docs/command-line.md")))


def test_every_design_is_documented():
    assert [name for name in DESIGNS if f"| `{name}` |" not in read("docs/evidence.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
