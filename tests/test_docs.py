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
PACKAGE = ROOT / "crt_conformal"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = ["analyze", "guess", "outlook", "check", "report", "calculator", "simulate"]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def examples(name, language):
    blocks = re.findall(rf"```{language}\n(.*?)```", read(name), re.DOTALL)
    assert blocks
    return "\n".join(blocks)


def flags_of(command):
    return set(re.findall(r"^  (--[\w-]+)", command_parser(command).format_help(), re.MULTILINE))


@pytest.fixture
def project_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(project_folder, page):
    (project_folder / "example.py").write_text(examples(page, "python"), encoding="utf-8")
    assert len(runpy.run_path("example.py")["clinics"]) == 100


def test_the_worked_example_runs_and_its_figures_are_true(project_folder):
    page = "docs/example.md"
    (project_folder / "example.py").write_text(examples(page, "python"), encoding="utf-8")
    found = runpy.run_path("example.py")
    text = " ".join(read(page).split())

    pain = found["summary"].query("outcome == 'pain_12m' and level == 'individual'").set_index("group")
    for group in ("Everybody", "Severe pain"):
        estimate, most, least = -pain.loc[group, ["estimate", "lower", "upper"]]
        assert f"{estimate:.2f} points lower (95% interval {least:.2f} to {most:.2f})" in text
    soreness = found["summary"].query("outcome == 'soreness'").iloc[0]
    assert soreness["shown"] and soreness["estimate"] > 0

    answer = found["answer"].iloc[0]
    gain, low, high = 100 * answer[["gain", "gain_lower", "gain_upper"]]
    assert f"about {gain:.0f} more have" in text and f"(95% interval {low:.0f} to {high:.0f})" in text
    assert f"from {-answer['lower']:.1f} points lower to {answer['upper']:.1f} higher" in text

    for name in ("clinic.html", "pain.docx", "pain.html", "pain.crtc"):
        assert (project_folder / name).stat().st_size


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {__version__}\n" in read("CITATION.cff")


@pytest.mark.parametrize("page", ["docs/command-line.md", "docs/calculator.md"])
def test_the_command_line_examples_run(project_folder, cli, page):
    for line in examples(page, "sh").replace("\\\n", "").splitlines():
        status, _, notes = cli(*shlex.split(line)[1:])
        assert status == 0, (line, notes)
        assert "draft" not in notes.lower()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_documented(command):
    flags = flags_of(command)
    assert len(flags) > 10 and flags <= set(re.findall(r"--[\w-]+", read("docs/command-line.md")))


def test_every_flag_that_is_named_exists():
    known = {"--help", "--port", "--no-browser"}.union(*map(flags_of, COMMANDS))
    named = {flag for page in PAGES for flag in re.findall(r"`(--[\w-]+)", read(page))}
    assert len(named) > 50 and named - known == set()


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in read("README.md")] == []


def test_every_design_is_documented():
    assert [name for name in DESIGNS if f"| `{name}`" not in read("docs/evidence.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_every_path_that_the_developers_page_names_exists():
    paths = re.findall(r"`([\w./-]+(?:/|\.\w{2,3})|\.ci/\w+)`", read("docs/developing.md"))
    paths = [each for each in paths if "/" in each or each.endswith(".py")]
    missing = [each for each in paths if not (ROOT / each).exists() and not (PACKAGE / each).exists()]
    assert len(paths) > 30 and missing == []
