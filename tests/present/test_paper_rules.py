"""A report gives every rule in words, and the words mean what the rule does."""

import re

import pytest

from crt_conformal.analysis.results.checks import HOLD_OUT, run_check
from crt_conformal.analysis.settings import Further, InputWords, NamedSubgroup, OutcomeSettings
from crt_conformal.analysis.setup import subgroups
from crt_conformal.data.definitions import parse_definition
from crt_conformal.present.paper import contents, rules
from crt_conformal.present.paper.blocks import Figure, TableBlock, Text
from tests.present.paper_trials import analysed, rich_trial, said, table

FRAME = rich_trial(size=8)
QUOTES = str.maketrans("\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}", "''")


@pytest.fixture(scope="module")
def analysis():
    return analysed(FRAME, display={"input_words": (InputWords("rash", "", "0 = None; 1 = Itchy"),)})


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("age >= 70", "age is 70 or more"),
        ("not age >= 70", "age is below 70"),
        ("40 < age <= 60", "age is above 40 and age is 60 or less"),
        ("smoker != 'Yes'", "smoker is not 'Yes'"),
        ("age not in (30, 31)", "age is neither 30 nor 31"),
        ("rash == 1", "rash is 'Itchy'"),
        ("not (age < 40 or income is missing)", "age is 40 or more and income is known"),
        (
            "abs(age) > 2 and (fell = 1 or age = 3)",
            "the absolute value of age is above 2 and (fell is 1 or age is 3)",
        ),
    ],
)
def test_a_subgroups_rule(analysis, rule, words):
    assert rules.subgroup_rule(analysis, NamedSubgroup("", rule)).translate(QUOTES) == words


def test_a_subgroup_of_clusters_goes_by_their_means(analysis):
    found = rules.subgroup_rule(analysis, NamedSubgroup("", "age > 50 and pair < 4", "cluster"))
    assert found == "the cluster's mean age is above 50 and pair is below 4"


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("pain <= 4", "whether pain is 4 or less"),
        ("'A' if age > 60 else missing if age < 0 else smoker",
         "'A' where age is above 60, otherwise missing where age is below 0, otherwise the value of smoker"),
        ("score(smoker, 'No', 'Yes')",
         "the categories of smoker ('No', 'Yes'), scored in equal steps from 1"),
        ("any(fell == 1) by pair where age > 0",
         "whether fell is 1 at any of a patient's visits, counting those where age is above 0"),
        ("max(pain) by pair", "the highest value of pain over a patient's visits"),
    ],
)  # fmt: skip
def test_a_defined_column(analysis, formula, words):
    found = rules.RuleReader(analysis).formula(parse_definition(f"new = {formula}").formula)
    assert found.translate(QUOTES) == words


def test_no_rule_is_printed_as_code_outside_the_commands():
    frame = FRAME.assign(before=FRAME["age"] / 10)
    further = Further((OutcomeSettings("income", "higher", good=">= 1.5 * age + 2"),))
    display = {"good": "<= 0.7 * before", "alpha": 0.3}
    analysis = analysed(frame, further, display, ("old = age >= 60",), "age > 32", covariates=("before",))
    for name, rule in (("Smokers", "smoker == 'Yes'"), ("age >= 45", "age >= 45")):
        subgroups.add(analysis, NamedSubgroup(name, rule))
    run_check(analysis, HOLD_OUT, repeats=1)
    blocks, printed = contents.report(analysis).blocks, []
    for block in blocks:
        if isinstance(block, Text) and block.kind != "code":
            printed.append(block.text)
        elif isinstance(block, TableBlock):
            printed += [block.title, block.note, *(cell for line in block.rows for cell in line)]
        elif isinstance(block, Figure):
            printed += [block.title, block.note, *re.findall(r">([^<>]+)</text>", block.svg())]
    assert [each for each in printed if re.search(r"[<>=]=|&[lg]t;|\w\w [<>*] \w", each)] == []
    assert "In the subgroup “age is 45 or more”" in said(blocks) and "“old” as whether age is 60" in said(
        blocks
    )
    assert any("age is 45 or more" in str(line).lower() for line in table(blocks, "held-out").rows)
    assert "age >= 45" in said(blocks) and analysis.settings.display.subgroup == "age >= 45"


@pytest.mark.parametrize("good", [None, "<= 4"])
def test_a_suggested_threshold_is_called_that_wherever_it_is_used(good):
    frame = FRAME.rename(columns={"pain": "pain_12m"}).assign(pain_0=FRAME["age"] / 10)
    analysis = analysed(frame, display={"good": good}, outcome="pain_12m", covariates=("pain_0",))
    blocks = contents.report(analysis).blocks
    uses = [
        each.text
        for each in blocks
        if isinstance(each, Text) and re.search("good result (is|was|\\()", each.text)
    ]
    uses += [
        str(line)
        for each in blocks
        if isinstance(each, TableBlock)
        for line in each.rows
        if "ood result" in line[0]
    ]
    assert len(uses) >= 4 and {"suggested" in each for each in uses} == {good is None}
