"""Every flag, given on the command line and as a keyword, must give the same analysis and the same table."""

import inspect
import io
import json
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

import crt_conformal
from crt_conformal import InputError, analyze
from crt_conformal.api.functions import KEYWORDS
from crt_conformal.api.result import Result
from crt_conformal.cli import commands
from crt_conformal.cli.parser import command_parser
from crt_conformal.present.documents.command import report_command
from tests.trials import small_trial

TRIAL_COMMANDS = ("analyze", "guess", "outlook", "check", "report", "calculator")
ROLES = "--cluster clinic --arm arm --outcome pain --learner linear"
NAMED = {"cluster": "clinic", "arm": "arm", "outcome": "pain", "learner": "linear"}


@dataclass
class Case:
    """A command, and the same in Python: `analyze(file, **keywords).method(**asked)`."""

    line: str
    keywords: dict
    method: str
    asked: dict = field(default_factory=dict)

    @property
    def words(self):
        return shlex.split(self.line)


CASES = {
    "split conformal in a subgroup": Case(
        f"analyze trial.csv {ROLES} --covariates age sex --patient id --treated Therapy --range 0 none "
        "--control 'Usual care' --better lower --outcome-type continuous --method split --training pooled "
        "--calibration 0.6 --cluster-model means --score scaled --seed 3 --alpha 0.3 --level cluster "
        "--summary total --where 'age > 45' --train-on-subgroup --out table.csv --save cli.crtc",
        NAMED
        | {
            "covariates": ["age", "sex"],
            "patient": "id",
            "treated": "Therapy",
            "control": "Usual care",
            "range": (0, None),
            "better": "lower",
            "outcome_type": "continuous",
            "method": "split",
            "training": "pooled",
            "calibration": 0.6,
            "cluster_model": "means",
            "score": "scaled",
            "seed": 3,
            "alpha": 0.3,
            "level": "cluster",
            "summary": "total",
            "where": "age > 45",
            "train_on_subgroup": True,
        },
        "intervals",
    ),
    "new patients in an observational study": Case(
        f"analyze trial.csv {ROLES} --covariates age --design observational --propensity chance --alpha 0.4 "
        "--calibration-clusters 'Site 0' 'Site 1' 'Site 2' 'Site 3' 'Site 4' 'Site 6' --new new.csv "
        "--assignment randomized",
        NAMED
        | {
            "covariates": "age",
            "design": "observational",
            "propensity": "chance",
            "alpha": 0.4,
            "calibration_clusters": [f"Site {each}" for each in (0, 1, 2, 3, 4, 6)],
        },
        "intervals",
        {"new": "new.csv", "assignment": "randomized"},
    ),
    "nested, from saved settings": Case(
        "analyze trial.csv --settings saved.crtc --new new.csv --approach nested --gamma 0.3",
        {"settings": "saved.crtc"},
        "intervals",
        {"new": "new.csv", "approach": "nested", "gamma": 0.3},
    ),
    "an awkward file with a second table": Case(
        "outlook awkward.csv --cluster ward --cluster-within region --arm arm --outcome eased "
        "--separator ';' --decimal comma --encoding cp1252 --header-row 2 --missing age=45 --categories ward "
        "--catalogue empty.sas7bcat --join arms.csv --on clinic=site --join-read 'separator=|' "
        "--rows 'age > 32' --define 'eased = pain < 5' --stratum region --average clusters",
        {
            "cluster": "ward",
            "cluster_within": "region",
            "arm": "arm",
            "outcome": "eased",
            "separator": ";",
            "decimal": "comma",
            "encoding": "cp1252",
            "header_row": 2,
            "missing": {"age": 45},
            "categories": ["ward"],
            "catalogue": "empty.sas7bcat",
            "join": "arms.csv",
            "on": {"clinic": "site"},
            "join_read": {"separator": "|"},
            "rows": "age > 32",
            "define": {"eased": "pain < 5"},
            "stratum": "region",
            "average": "clusters",
        },
        "summary",
    ),
    "a row for each cluster, in a workbook": Case(
        "outlook sites.xlsx --sheet Results --join-sheet Arms --rows-are-clusters --arm arm --outcome pain "
        "--pair pair",
        {
            "sheet": "Results",
            "join_sheet": "Arms",
            "rows_are_clusters": True,
            "arm": "arm",
            "outcome": "pain",
            "pair": "pair",
        },
        "summary",
    ),
    "visits, arms and outcomes": Case(
        f"analyze visits.csv {ROLES} --patient id --time month --baseline 0 --follow-up 12 --also-at 6 "
        "--no-baseline-outcome --treated Therapy --control 'Usual care' --also-treated Other --also mood "
        "--also-with sleep better=higher range=0,20 important=1 good-name=rest --comparison 3",
        NAMED
        | {
            "patient": "id",
            "time": "month",
            "baseline": 0,
            "follow_up": 12,
            "also_at": [6],
            "no_baseline_outcome": True,
            "treated": "Therapy",
            "control": "Usual care",
            "also_treated": ["Other"],
            "also": ["mood"],
            "comparison": 3,
            "also_with": {
                "sleep": {"better": "higher", "range": (0, 20), "important": 1, "good_name": "rest"}
            },
        },
        "intervals",
    ),
    "the lost, filled in": Case(
        f"outlook visits.csv {ROLES} --patient id --time month --baseline 0 --follow-up 12 --treated Therapy "
        "--control 'Usual care' --lost fill --average mixed --sensitivity",
        NAMED
        | {
            "patient": "id",
            "time": "month",
            "baseline": 0,
            "follow_up": 12,
            "treated": "Therapy",
            "control": "Usual care",
            "lost": "fill",
            "average": "mixed",
        },
        "sensitivity",
    ),
    "a stepped wedge": Case(
        f"outlook wedge.csv {ROLES} --time period --within-periods --subgroup Older 'age > 50' individual",
        NAMED | {"time": "period", "within_periods": True, "subgroup": {"Older": "age > 50"}},
        "summary",
    ),
    "an event with a competing one": Case(
        "outlook trial.csv --cluster clinic --arm arm --outcome status --event 1 --competing 2 --per days "
        "--horizon 60 --also-with second event=1 competing=2,3 per=days",
        {
            "cluster": "clinic",
            "arm": "arm",
            "outcome": "status",
            "event": 1,
            "competing": [2],
            "per": "days",
            "horizon": 60,
            "also_with": {"second": {"event": 1, "competing": [2, 3], "per": "days"}},
        },
        "summary",
    ),
    "predictions": Case(
        f"outlook trial.csv {ROLES} --covariates sex --inputs age --good '<= 5' --new new.csv",
        NAMED | {"covariates": ["sex"], "inputs": ["age"], "good": "<= 5"},
        "predict",
        {"new": "new.csv"},
    ),
    "checks": Case(
        "check saved.crtc --only width sensitivity --repeats 2 --id P003",
        {},
        "check",
        {"only": ["width", "sensitivity"], "repeats": 2, "id": "P003"},
    ),
    "one page": Case(
        "report saved.crtc --id P003 --important 0.5 --out cli.pdf",
        {"important": 0.5},
        "report",
        {"path": "python.pdf", "id": "P003"},
    ),
    "the calculator": Case(
        "calculator saved.crtc --good '<= 5' --good-name 'less pain' --label age=Years --outcome-name ache "
        "--time-point '1 year' --unit points --treated-name exercise --control-name rest "
        "--trial-name STRETCH --about Adults --out cli.html",
        {
            "good": "<= 5",
            "good_name": "less pain",
            "label": {"age": "Years"},
            "outcome_name": "ache",
            "time_point": "1 year",
            "unit": "points",
            "treated_name": "exercise",
            "control_name": "rest",
            "trial_name": "STRETCH",
            "about": "Adults",
        },
        "calculator",
        {"path": "python.html"},
    ),
}
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("doors"), np.random.default_rng(0)
    trial = small_trial(24, 6)
    number, rows = trial["clinic"].str[5:].astype(int), len(trial)
    trial = trial.assign(
        chance=0.4 + number / 100,
        status=random.choice(3, rows),
        second=random.choice(4, rows),
        days=random.integers(1, 120, rows),
    )
    trial.to_csv(folder / "trial.csv", index=False)
    small_trial(2, seed=1).assign(clinic=["A"] * 4 + ["B"] * 4, chance=0.5, arm="Therapy").to_csv(
        folder / "new.csv", index=False
    )
    analyze(folder / "trial.csv", **NAMED, covariates=["age"], patient="id").save(folder / "saved.crtc")

    awkward = trial[["clinic", "age", "pain"]].assign(
        region=np.where(number < 12, "Süd", "Nord"), ward=number % 12
    )
    text = "Exported today\n" + awkward.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")
    (folder / "awkward.csv").write_bytes(text.encode("cp1252"))
    (folder / "empty.sas7bcat").write_bytes(b"\0")
    sites = trial.groupby(["clinic", "arm"], sort=False)["pain"].mean().reset_index()
    sites[["clinic", "arm"]].rename(columns={"clinic": "site"}).to_csv(
        folder / "arms.csv", index=False, sep="|"
    )
    with pd.ExcelWriter(folder / "sites.xlsx") as workbook:
        sites[["clinic", "pain"]].to_excel(workbook, sheet_name="Results", index=False)
        sites[["clinic", "arm"]].assign(pair=sites.index // 2).to_excel(
            workbook, sheet_name="Arms", index=False
        )

    def noisy(**columns):
        noise = random.normal(size=(3, rows)).round(1)
        return trial[["id", "clinic", "arm", "age"]].assign(
            pain=trial["pain"] + noise[0], mood=noise[1], sleep=8 + noise[2], **columns
        )

    arms = trial["arm"].mask(number % 3 == 0, "Other")
    visits = pd.concat([noisy(month=month, arm=arms) for month in (0, 6, 12)], ignore_index=True)
    visits.drop(visits.index[2 * rows :: 7]).to_csv(folder / "visits.csv", index=False)
    wedge = [noisy(period=period, arm=(period > number % 3).astype(int)) for period in range(4)]
    pd.concat(wedge).drop(columns="id").to_csv(folder / "wedge.csv", index=False)
    return folder


@pytest.fixture(autouse=True)
def in_folder(files, monkeypatch):
    monkeypatch.chdir(files)


@pytest.fixture
def opened(monkeypatch):
    """The results that the command line makes."""
    made = []

    def spy(*arguments):
        made.append(Result(*arguments))
        return made[-1]

    monkeypatch.setattr(commands, "Result", spy)
    return made


def all_flags():
    found = {flag for command in TRIAL_COMMANDS for flag in command_parser(command)._option_string_actions}
    return found - {"-h", "--help"}


def pdf_text(name):
    return [page.extract_text() for page in PdfReader(name).pages]


def test_the_cases_use_every_flag_and_every_keyword():
    assert {word for case in CASES.values() for word in case.words if word.startswith("--")} == all_flags()
    assert {name for case in CASES.values() for name in case.keywords} == set(KEYWORDS)


@every_case
def test_both_doors_give_the_same(cli, opened, case):
    status, out, notes = cli(*case.words)
    assert status == 0, notes
    result = analyze(case.words[1], **case.keywords)
    assert result._analysis.settings == opened[0]._analysis.settings
    found = getattr(result, case.method)(**case.asked)
    if case.method == "check":
        assert repr(found) == out and list(found) == case.asked["only"]
    elif case.method == "report":
        assert pdf_text(found) == pdf_text("cli.pdf")
    elif case.method == "calculator":
        assert found.read_bytes() == Path("cli.html").read_bytes()
    else:
        printed = out or Path("table.csv").read_text(encoding="utf-8-sig")
        tables = (pd.read_csv(io.StringIO(text)) for text in (found.to_csv(index=False), printed))
        pd.testing.assert_frame_equal(*tables)
        assert not found.empty
    if "--save" in case.words:
        assert result.save("python.crtc").read_bytes() == Path("cli.crtc").read_bytes()
    assert not [note for note in result.notes if re.search(r"--[a-z]|command line", note)]


def test_no_keyword_is_ignored():
    def state(file, keywords):
        try:
            result = analyze(file, **keywords)
        except InputError as error:
            return str(error)
        return result._analysis.settings, result._analysis.source.catalogue, result._level

    ignored = set(KEYWORDS)
    for case in CASES.values():
        whole = state(case.words[1], case.keywords)
        for name in ignored & case.keywords.keys():
            if state(case.words[1], case.keywords | {name: None}) != whole:
                ignored.remove(name)
    assert not ignored


@pytest.mark.parametrize("name", ["the lost, filled in", "a stepped wedge", "an event with a competing one"])
def test_a_reports_command_gives_the_same_averages(cli, name):
    case = CASES[name]
    result = analyze(case.words[1], **case.keywords)
    flags = shlex.split(report_command(result._analysis, "macOS and Linux"))[2:-2]
    assert cli("outlook", *flags)[1] == result.summary().to_csv(index=False, lineterminator="\n")


def test_the_guess_is_the_same(cli):
    found = crt_conformal.guess("trial.csv", outcome="pain")
    assert found == json.loads(cli("guess", "trial.csv", "--outcome", "pain")[1])
    assert (found["cluster"], found["arm"]) == ("clinic", "arm")


def test_every_keyword_is_typed_and_documented():
    documented = re.findall(r"^    (\w+): ", inspect.getdoc(analyze), re.MULTILINE)
    assert documented == ["data", *KEYWORDS]
    assert set(documented) <= set(analyze.__annotations__)
