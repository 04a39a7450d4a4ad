"""The manuscript is true of the options that were used, and each sentence of its number."""

import re

import numpy as np
import pytest

from crt_conformal.analysis.results.comparisons import shown
from crt_conformal.analysis.settings import Further, NamedSubgroup, OutcomeSettings
from crt_conformal.analysis.setup import subgroups
from crt_conformal.locations import APP_ROOT
from crt_conformal.outlook.verdict import Verdict
from crt_conformal.present.paper import contents, findings, manuscript
from crt_conformal.present.paper.blocks import Figure, PageBreak, TableBlock, Text
from tests.present.paper_trials import (
    after,
    analysed,
    numbers,
    rich_trial,
    row,
    said,
    table,
    wedge,
    with_competing_deaths,
)

FRAME = rich_trial(clusters=20, size=8)
TWO_MORE = Further((OutcomeSettings("fell", "lower"), OutcomeSettings("rash", "lower")))
CLINICS = FRAME.groupby(["clinic", "arm"], as_index=False).agg(fell=("fell", "sum"), seen=("fell", "size"))
# What only that option may bring into the methods.
MARKS = {
    "within strata (region)", "within matched sets (pair)", "matched sets as the independent units", "Holm",
    "We defined", "ratio of its totals", "Kaplan-Meier", "Aalen-Johansen", "as a parallel trial", "tipping",
    "least squares, with clusters counting equally", "unmeasured confounding", "one row for each cluster",
    "got no interval", "log scale", "split conformal", "tilted", "jackknife+", "no allowance", "CR2",
    "restricted maximum likelihood", "each length of time on treatment",
    "one treatment effect for all periods",
    "in the order 0, 1, 2 and 3", "who was randomized was analysed", "without an outcome were left out",
    "rate given beside it", "competing event,", "carry-over",
}  # fmt: skip
USUAL = {"tilted", "tipping", "CR2", "without an outcome were left out"}
RATES = {"ratio of its totals", "log scale", "CR2"}
WEDGE = {"tilted", "CR2", "in the order 0, 1, 2 and 3"}
REML = {"restricted maximum likelihood"}
CASES = {
    "plain": (lambda: analysed(FRAME), USUAL),
    "strata": (lambda: analysed(FRAME, stratum="region"), USUAL | {"within strata (region)"}),
    "pairs": (
        lambda: analysed(FRAME, pair="pair"),
        USUAL | {"within matched sets (pair)", "matched sets as the independent units"},
    ),
    "clusters equal": (
        lambda: analysed(FRAME, display={"average": "clusters"}),
        USUAL | {"least squares, with clusters counting equally"},
    ),
    "mixed": (lambda: analysed(FRAME, display={"average": "mixed"}), USUAL | REML),
    "filled in": (
        lambda: analysed(FRAME, display={"lost": "fill"}),
        {"tilted", "tipping", "CR2", "who was randomized was analysed"},
    ),
    "several": (lambda: analysed(FRAME, TWO_MORE), USUAL | {"Holm", "log scale"}),
    "defined": (
        lambda: analysed(FRAME, Further((OutcomeSettings("bad"),)), define=("bad = pain > 5",)),
        USUAL | {"We defined", "log scale", "no allowance"},
    ),
    "censored": (
        lambda: analysed(FRAME, outcome="died", per="years"),
        RATES | {"Kaplan-Meier", "got no interval"},
    ),
    "competing": (
        lambda: analysed(
            with_competing_deaths(FRAME), None, {"horizon": 2.0},
            outcome="status", per="years", event="Fell", competing=("Died",),
        ),
        RATES | {"Aalen-Johansen", "got no interval", "rate given beside it", "competing event,"}
        | {"no allowance"},
    ),
    "rows are clusters": (
        lambda: analysed(CLINICS, outcome="fell", per="seen"),
        RATES | {"one row for each cluster"},
    ),
    "stepped wedge": (
        lambda: analysed(wedge(), time="period"),
        WEDGE | REML | {"each length of time on treatment"},
    ),
    "within periods": (
        lambda: analysed(wedge(), display={"within_periods": True}, time="period"),
        WEDGE | {"as a parallel trial"},
    ),
    "crossover": (
        lambda: analysed(wedge().eval("arm = (clinic + period) % 2"), time="period"),
        WEDGE | REML | {"one treatment effect for all periods", "carry-over"},
    ),
    "observational": (
        lambda: analysed(FRAME, design="observational", covariates=("age",)),
        {"unmeasured confounding", "split conformal"},
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_the_methods_name_what_was_used_and_nothing_else(case):
    make, expected = CASES[case]
    analysis = make()
    document = contents.report(analysis)
    blocks = document.blocks
    start, end = (blocks.index(Text("chapter", name)) for name in ("Methods", "Results"))
    methods = said(blocks[start:end])
    assert {mark for mark in MARKS if mark in methods} == expected
    plain = [*manuscript.methods_paragraphs(analysis), *manuscript.results_paragraphs(analysis)]
    sentences = re.split(r"(?<=\.) ", " ".join(plain))
    assert len(set(sentences)) == len(sentences) and all(each in said(blocks) for each in sentences)
    cells = [cell for each in blocks if isinstance(each, TableBlock) for line in each.rows for cell in line]
    assert not re.search(r"\b(nan|inf|None)\b(?!:| possible)", " ".join([said(blocks), *cells]))
    assert ("patient intervals" in said(blocks)) == (
        case not in ("censored", "competing", "rows are clusters")
    )
    assert ("cluster randomized" in document.title) == ("andomized" in methods) == (case != "observational")


def test_the_method_that_ran_is_named_with_its_own_floor():
    analysis = analysed(FRAME, display={"alpha": 0.2})
    analysis.change("model", method="jackknife+")
    methods = manuscript.methods_paragraph(analysis)
    assert methods.count("jackknife+") == 2 and "tilted" not in methods
    assert "At alpha 0.2 their coverage is at least 60%" in methods


def test_the_results_say_what_the_tables_say():
    analysis = analysed(FRAME, TWO_MORE, {"important": 0.1}, covariates=("age",))
    subgroups.add(analysis, NamedSubgroup("Old", "age > 55"), choose=False)
    text, blocks = " ".join(manuscript.results_paragraphs(analysis)), contents.report(analysis).blocks
    control, treated, adjusted, *_ = map(numbers, row(table(blocks, "Outcomes"), "Pain"))
    lost = FRAME["pain"].isna().groupby(FRAME["arm"]).sum()
    assert after(text, "The arms held", 2) == [len(FRAME), 20] and "1 whole cluster" in text
    assert after(text, "was missing for", 4)[::2] == [lost["Usual care"], lost["Therapy"]]
    assert after(text, "Mean pain was", 4) == treated[:2] + control[:2]
    assert after(text, "The adjusted difference was") == adjusted
    assert "whole interval reached" in text and adjusted[2] < -0.1
    assert after(text, "correlation was") == numbers(row(table(blocks, "clustering"), "Pain")[-1])
    assert "No sensitivity analysis changed the verdict" in text
    assert {each[-1] for each in table(blocks, "Sensitivity").rows} == {"Benefit", ""}
    assert "Of the 2 further comparisons, 1 showed a difference" in text
    for words, name in (("their number: Fell,", "Fell"), ("not clear for Rash,", "Rash")):
        cells = row(table(blocks, "Outcomes"), name)
        assert after(text, words, 4) == numbers(f"{cells[2]} {cells[5]}")
    inside, outside, between = (
        row(table(blocks, "subgroups"), name) for name in ("In the", "Everybody", "Diff")
    )
    assert after(text, "In the subgroup", 7) == numbers(f"{inside[1]} {outside[1]} {between[3]}")


def test_the_report_reads_the_verdict_and_never_the_interval(monkeypatch):
    monkeypatch.setattr(Verdict, "shown", False)
    analysis = analysed(FRAME, TWO_MORE, outcome="died", better="lower")
    blocks = contents.report(analysis).blocks
    assert numbers(row(table(blocks, "Outcomes"), "Died")[2])[2] < 0
    assert "does not show" in said(blocks) and "none showed a difference" in said(blocks)
    assert not re.search(
        "Benefit'|needed to treat", str([each for each in blocks if not isinstance(each, Figure)])
    )


def test_a_yes_or_no_and_a_good_result_are_put_in_words():
    text = " ".join(findings.primary_sentences(analysed(FRAME, outcome="fell")))
    risk = FRAME.groupby("arm")["fell"].mean()[["Therapy", "Usual care"]].to_numpy()
    assert after(text, "with the outcome “fell” was", 4)[::3] == pytest.approx(100 * risk, abs=0.05)
    assert after(text, "risk ratio was")[0] == pytest.approx(risk[0] / risk[1], abs=0.005)
    assert after(text, "one event fewer was")[0] == np.ceil(1 / (risk[1] - risk[0]))
    text = " ".join(findings.secondary_sentences(analysed(FRAME, display={"good": "<= 5"})))
    good = (FRAME["pain"].dropna() <= 5).groupby(FRAME["arm"]).mean()[["Therapy", "Usual care"]]
    assert after(text, "good result was", 2) == pytest.approx(list(100 * good), abs=0.5)


def test_a_subgroup_of_everybody_is_not_compared():
    analysis = analysed(FRAME)
    subgroups.add(analysis, NamedSubgroup("Adults", "age > 17"), choose=False)
    assert (
        findings.variation_sentences(analysis)[0]
        == "The subgroup “Adults” could not be compared with the rest."
    )


def test_the_first_page_and_the_table_give_each_arm_the_same_observed_values():
    blocks = contents.report(analysed(FRAME, TWO_MORE, covariates=("age",))).blocks
    brief, full = next(each for each in blocks if isinstance(each, TableBlock)), table(blocks, "Outcomes")
    assert brief.header[1:3] == full.header[1:3] == ("Usual care,\nobserved", "Therapy,\nobserved")
    for short, long in zip(brief.rows, full.rows, strict=True):
        assert short[1:3] == tuple(cell.partition("\n")[0] for cell in long[1:3])
        assert numbers(short[3]) == numbers(long[3])
    assert [each[-1] for each in brief.rows] == ["Benefit", "Benefit", "No clear difference"]


def test_the_figure_of_the_intervals_has_both_panels_and_its_level():
    blocks = contents.report(analysed(FRAME, display={"alpha": 0.2})).blocks
    (figure,) = (each for each in blocks if isinstance(each, Figure) and "onformal intervals" in each.title)
    assert (
        "80%" in figure.title
        and "Each cluster" in figure.svg()
        and re.search(r"Its \d+ patients", figure.svg())
    )


def test_the_citation_is_that_of_the_citation_file():
    cited = (APP_ROOT / "CITATION.cff").read_text().partition("preferred-citation")[2]
    details = re.findall(r'(?:title|year|journal|url|family-names): "?([^"\n]+)', cited)
    assert len(details) == 7 and all(each in manuscript.CITATION for each in details)


def test_only_the_chosen_comparison_is_fitted_and_every_threat_is_on_the_first_page(monkeypatch):
    from crt_conformal.conformal.model import ConformalEffects

    fitted, fit = set(), ConformalEffects.fit

    def noted(model, trial, **options):
        fitted.update([] if options["lazy"] else [trial.outcome])
        return fit(model, trial, **options)

    monkeypatch.setattr(ConformalEffects, "fit", noted)
    frame = FRAME.assign(rash=FRAME["rash"].mask((FRAME["arm"] == "Therapy") & (FRAME.index % 3 > 0)))
    analysis = analysed(frame, TWO_MORE, {"comparison": 1})
    blocks = contents.report(analysis).blocks
    first = blocks[: blocks.index(PageBreak())]
    assert fitted == {"fell"} == {shown(analysis).trial.outcome}
    assert "For Rash: The outcome is missing much more often in one arm" in said(first)
    assert "The intervals were made for Fell" in said(first) and "The trial shows" in said(first)
    titles = [each.title for each in blocks[len(first) :] if isinstance(each, TableBlock | Figure)]
    assert titles[:3] == ["Flow through the trial", "Characteristics at baseline", "Outcomes"]
