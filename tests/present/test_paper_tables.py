"""Each printed figure, against one worked out here from the file's rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.effects import Average
from crt_conformal.analysis.settings import Further, Mapping, NamedSubgroup, OutcomeSettings, Settings
from crt_conformal.analysis.setup import subgroups as named
from crt_conformal.present.charts.flow_diagram import GAP
from crt_conformal.present.paper.baseline import baseline
from crt_conformal.present.paper.blocks import INDENT
from crt_conformal.present.paper.dropout import dropout
from crt_conformal.present.paper.outcomes import differences, outcomes, ratios
from crt_conformal.present.paper.participants import diagram, participants
from crt_conformal.present.paper.subgroups import subgroups
from crt_conformal.present.verdict import statistics
from crt_conformal.present.verdict.tipping_words import tipping_sentence
from tests.present.paper_trials import (
    after,
    analysed,
    numbers,
    rich_trial,
    row,
    table,
    wedge,
    with_competing_deaths,
)

FRAME = rich_trial()
ARMS = [FRAME[FRAME["arm"] == name] for name in ("Usual care", "Therapy")]
STAYED = FRAME.dropna(subset="pain")
FURTHER = Further((OutcomeSettings("fell", "lower"), OutcomeSettings("rash", "lower")))


def near(expected, margin):
    return pytest.approx(list(expected), abs=margin)


def slope(frame, outcome="pain", *covariates):
    columns = [frame["arm"] == "Therapy", np.ones(len(frame)), *(frame[each] for each in covariates)]
    return np.linalg.lstsq(np.column_stack(columns), frame[outcome])[0][0]


def robust(frame, df, outcome="pain", *covariates):
    """The slope of the arm, its ends and its p-value, with Bell and McCaffrey's variance written out."""
    columns = [frame["arm"] == "Therapy", np.ones(len(frame)), *(frame[each] for each in covariates)]
    design, values = np.column_stack(columns).astype(float), frame[outcome].to_numpy(float)
    solver = np.linalg.pinv(design)
    residuals, variance = values - design @ solver @ values, 0
    for own in frame.groupby("clinic").indices.values():
        roots, vectors = np.linalg.eigh(np.eye(len(own)) - design[own] @ solver[:, own])
        variance += (solver[0, own] @ (vectors / np.sqrt(roots)) @ vectors.T @ residuals[own]) ** 2
    estimate, error, freedom = solver[0] @ values, np.sqrt(variance), float(df)
    margin = stats.t.ppf(0.975, freedom) * error
    return np.array(
        [estimate, estimate - margin, estimate + margin, 2 * stats.t.sf(abs(estimate) / error, freedom)]
    )


def jackknifed(figure, frame):
    """The estimate, its ends and its p-value, by leaving out each clinic in turn. They are near CR2's."""
    without = np.array([figure(frame[frame["clinic"] != each]) for each in frame["clinic"].unique()])
    estimate, freedom = figure(frame), len(without) - 1
    error = np.sqrt(freedom * without.var())
    margin = stats.t.ppf(0.975, freedom) * error
    return estimate, estimate - margin, estimate + margin, 2 * stats.t.sf(abs(estimate) / error, freedom)


@pytest.fixture(scope="module")
def whole():
    analysis = analysed(FRAME, FURTHER, covariates=("age",))
    named.add(analysis, NamedSubgroup("Smokers", "smoker == 'Yes'"), choose=False)
    return analysis


def test_the_flow_counts_clusters_and_patients_in_each_arm(whole):
    found = diagram(whole)
    assert [box[0] for box in found.trunk] == ["Assessed for eligibility", "Randomized"]
    assert numbers(found.trunk[1][1]) == [24, len(FRAME)] and GAP in found.trunk[0][1]
    assert found.exits[0][0] == "Excluded" and all(GAP in line for line in found.exits[0][1:])
    assert all(stage in found.svg() for stage in ("Enrolment", "Allocation", "Follow-up", "Analysis"))
    for arm, (allocated, lost, kept) in zip(ARMS, found.branches, strict=True):
        stayed, gone = arm.dropna(subset="pain"), arm["pain"].isna()
        for rows, box in ((arm, allocated), (stayed, kept)):
            sizes = rows.groupby("clinic").size()
            assert numbers(" ".join(box))[:4] == near(
                [len(sizes), len(rows), sizes.mean(), sizes.std()], 0.051
            )
        assert numbers(" ".join(lost)) == [
            12 - stayed["clinic"].nunique(),
            gone.sum(),
            round(100 * gone.mean()),
        ]
        assert kept[-1] == f"Excluded: {gone.sum()}"


def test_the_flow_analyses_the_lost_who_are_filled_in():
    for arm, branch in zip(ARMS, diagram(analysed(FRAME, display={"lost": "fill"})).branches, strict=True):
        assert numbers(" ".join(branch[2]))[:2] == [12, len(arm)]
        assert branch[2][-2:] == ("Excluded: 0", f"Outcome filled in: {arm['pain'].isna().sum()}")


def test_the_flow_leaves_blank_what_the_data_cannot_tell():
    for roles in ({"outcome": "fell"}, {"outcome": "died", "per": "years"}):
        assert all(GAP in line for line in diagram(analysed(FRAME, **roles)).branches[0][1][1:])
    some_rows = diagram(analysed(FRAME, rows="age >= 40"))
    assert GAP in some_rows.trunk[1][1] and "age is 40 or more" in some_rows.exits[1][1]


def test_the_flow_accounts_for_every_row_of_a_trial_with_more_arms():
    frame = rich_trial(tuple("ABCDEF"))
    frame.loc[frame.index[-2:], "clinic"] = np.nan
    frame.loc[frame.index[20], "arm"] = np.nan
    analysis = analysed(frame, Further(arms=tuple("CDE")), control="A", treated="B")
    found, placed = diagram(analysis), frame.dropna(subset="clinic")["arm"].value_counts()
    assert [numbers(branch[0][2]) for branch in found.branches] == [[placed[arm]] for arm in "ABCDE"]
    assert numbers(found.trunk[1][1]) == [24, len(frame) - 1] and found.exits[0][-1].endswith("1 patient")
    assert [numbers(line) for line in found.exits[1][1:]] == [[4, placed["F"]], [2]]
    assert [len(band) for band in found.bands] == [3, 2]
    assert baseline(analysis)[0].header[1:] == tuple("ABCDE")


def test_the_baseline_describes_everybody_randomized():
    found = baseline(analysed(FRAME, covariates=("age", "income", "smoker", "region")))[0]
    for place, arm in enumerate(ARMS):
        cell = {name: numbers(row(found, name)[place]) for name in ("Number", "Age, mean", "Income, median")}
        assert cell["Number"] == [len(arm)]
        assert cell["Age, mean"] == near([arm["age"].mean(), arm["age"].std()], 0.05)
        assert cell["Income, median"] == near(arm["income"].quantile([0.5, 0.25, 0.75]), 0.5)
        assert numbers(row(found, "Missing")[place]) == [arm["income"].isna().sum()]
        smokes = arm["smoker"] == "Yes"
        assert numbers(row(found, "Smoker")[place]) == [smokes.sum(), round(100 * smokes.mean())]
        assert row(found, "North")[place] == "6 (50%)"  # of the clinics, and not of their patients
    names = [each[0] for each in found.rows]
    assert names.index(f"{INDENT}North") < names.index("Patients") and "p" not in found.header


def test_a_category_that_only_the_lost_have_is_counted_and_rare_ones_are_gathered():
    frame = FRAME.assign(job=[f"job {each % 20}" for each in FRAME.index])
    frame.loc[frame["clinic"] == 0, "smoker"] = "Unsure"
    found = baseline(analysed(frame, covariates=("smoker", "job")))[0]
    assert numbers(" ".join(row(found, "Unsure")))[::2] == [12, 0]
    jobs = [each for each in found.rows if each[0].startswith((f"{INDENT}job", f"{INDENT}9 other"))]
    assert len(jobs) == 12 and sum(numbers(each[2])[0] for each in jobs) == len(ARMS[1])


def test_a_measurements_row(whole):
    *arms, adjusted, df, p_value, holm = row(differences(whole), "Pain")
    for cell, arm in zip(arms, ARMS, strict=True):
        pain = arm["pain"].dropna()
        assert numbers(cell) == near(
            [pain.mean(), pain.std(), len(pain), arm["clinic"][pain.index].nunique()], 0.005
        )
    assert numbers(adjusted) == near(robust(STAYED, df, "pain", "age")[:3], 0.011) and 18 < float(df) <= 21
    assert numbers(row(ratios(whole)[0], "Pain")[0]) == near(robust(STAYED, df)[:3], 0.011)
    assert (p_value, holm) == ("<0.001", statistics.NONE)


def test_a_yes_or_no_row_with_its_ratio_and_number_needed(whole):
    found, relative = differences(whole), ratios(whole)[0]
    *arms, difference, df, _, _ = row(found, "Fell")
    for cell, arm in zip(arms, ARMS, strict=True):
        assert numbers(cell) == near(
            [arm["fell"].sum(), len(arm), 100 * arm["fell"].mean(), len(arm), 12], 0.05
        )
    effect = robust(FRAME, df, "fell", "age")[:3]
    assert numbers(difference) == near(100 * effect, 0.11)

    def log_ratio(rows):
        return np.log(np.divide(*rows.groupby("arm")["fell"].mean()[["Therapy", "Usual care"]]))

    _, _, plain, needed, _ = row(relative, "Fell")
    assert numbers(plain) == near(np.exp(jackknifed(log_ratio, FRAME)[:3]), 0.02)
    assert numbers(needed) == [np.ceil(-1 / effect[0]), np.floor(-1 / effect[1]), np.ceil(-1 / effect[2])]
    assert "to benefit" in needed and row(relative, "Rash")[3] == statistics.NONE
    *_, df, p_value, holm = row(found, "Rash")  # Holm leaves the largest as it is
    assert [float(p_value), float(holm)] == near([robust(FRAME, df, "rash", "age")[3]] * 2, 0.006)


def test_the_sensitivity_table_has_each_other_analysis(whole):
    found = table(outcomes(whole), "Sensitivity")
    headline, plain, by_clusters = (
        row(found, name) for name in ("Headline", "Unadjusted", "Clusters counting")
    )
    assert headline[:2] == tuple(each.replace("\n", " ") for each in row(differences(whole), "Pain")[2:4])
    assert numbers(plain[0]) == near(robust(STAYED, plain[1])[:3], 0.011)
    root = 1 / np.sqrt(STAYED.groupby("clinic")["age"].transform("size").to_numpy())
    columns = np.column_stack([STAYED["arm"] == "Therapy", np.ones(len(root)), STAYED["age"]])
    expected = np.linalg.lstsq(columns * root[:, None], STAYED["pain"] * root)[0][0]
    assert numbers(by_clusters[0])[0] == pytest.approx(expected, abs=0.005)
    assert [each[0] for each in found.rows[3:]] == [
        "Mixed model",
        "The lost filled in",
        "Tipping point for the lost",
    ]


def test_a_harm_that_nobody_had_is_among_the_outcomes():
    analysis = analysed(FRAME.assign(sae=0), Further((OutcomeSettings("sae", "lower"),)))
    control, treated, difference, *_ = row(differences(analysis), "Sae")
    assert [numbers(each)[:2] for each in (control, treated)] == [[0, len(arm)] for arm in ARMS]
    assert difference == "Nobody had it" and ratios(analysis)[0].title == "Clustering"


def test_the_correlation_is_that_of_an_analysis_of_variance(whole):
    clinics = STAYED.groupby("clinic")["pain"]
    count, means = clinics.ngroups, clinics.transform("mean")
    between = ((means - STAYED.groupby("arm")["pain"].transform("mean")) ** 2).sum() / (count - 2)
    within = ((STAYED["pain"] - means) ** 2).sum() / (len(STAYED) - count)
    sizes = STAYED.groupby(["arm", "clinic"]).size()
    size = (len(STAYED) - ((sizes**2).groupby("arm").sum() / sizes.groupby("arm").sum()).sum()) / (count - 2)
    estimate, lower, upper = numbers(row(ratios(whole)[0], "Pain")[-1])
    assert estimate == pytest.approx(max(0, between - within) / (between + (size - 1) * within), abs=0.0005)
    assert lower <= estimate < upper


def test_a_horizon_gives_the_chance_with_the_rate_under_it():
    blocks = outcomes(analysed(FRAME, display={"horizon": 2.0}, outcome="died", per="years"))
    curves = [stats.ecdf(stats.CensoredData.right_censored(arm["years"], arm["died"] == 0)) for arm in ARMS]
    chances = [100 * each.cdf.evaluate(2) for each in curves]
    found = [numbers(cell)[0] for cell in row(table(blocks, "Outcomes"), "Died by 2 years")[:3]]
    assert found == near([*chances, chances[1] - chances[0]], 0.051)
    *arms, difference, _, _ = row(table(blocks, "Outcomes"), "Rate (per 100 person-years)")
    rates = [100 * arm["died"].sum() / arm["years"].sum() for arm in ARMS]
    for cell, arm, rate in zip(arms, ARMS, rates, strict=True):
        assert numbers(cell) == near([arm["died"].sum(), arm["years"].sum(), rate], 0.5)
    assert numbers(difference)[0] == pytest.approx(rates[1] - rates[0], abs=0.05)
    of_chances, of_rates = table(blocks, "Relative").rows
    assert numbers(of_chances[1])[0] == pytest.approx(chances[1] / chances[0], abs=0.005)
    assert numbers(of_chances[2])[0] == np.ceil(100 / (chances[0] - chances[1]))
    assert numbers(of_rates[1])[0] == pytest.approx(rates[1] / rates[0], abs=0.005)


def cumulative_incidence(rows, event, horizon):
    """Aalen and Johansen's estimate."""
    free, total = 1.0, 0.0
    for time, ending in rows[rows["years"] <= horizon].groupby("years")["status"]:
        at_risk = (rows["years"] >= time).sum()
        total += free * (ending == event).sum() / at_risk
        free *= 1 - (ending != "Censored").sum() / at_risk
    return total


def test_a_competing_event_has_its_own_row():
    frame = with_competing_deaths(FRAME)
    roles = {"outcome": "status", "per": "years", "event": "Fell", "competing": ("Died",)}
    found = differences(analysed(frame, display={"horizon": 2.0}, **roles))
    for event, name in (("Fell", "Fell by 2 years"), ("Died", "Died (competing event)")):
        expected = [100 * cumulative_incidence(frame.loc[arm.index], event, 2) for arm in ARMS]
        assert [numbers(cell)[0] for cell in row(found, name)[:2]] == near(expected, 0.051)
    assert "Aalen-Johansen" in found.note


def test_an_arm_with_no_event_gets_a_ratio_of_zero_and_a_finite_end():
    frame = FRAME.assign(fell=FRAME["fell"] * (FRAME["arm"] != "Therapy"))
    found = ratios(analysed(frame, outcome="fell"))[0]
    estimate, lower, upper = numbers(found.rows[0][1])
    assert estimate == lower == 0 < upper < 0.2 and "exact interval" in found.note


def test_a_subgroup_stands_beside_the_rest(whole):
    found = subgroups(whole)[0]

    def effect(rows, smoker):
        return slope(rows[rows["smoker"] == smoker], "pain", "age")

    for name, smoker in (("In the subgroup", "Yes"), ("Everybody else", "No")):
        count, cell, *_ = row(found, name)
        assert int(count) == (STAYED["smoker"] == smoker).sum()
        assert numbers(cell)[0] == pytest.approx(effect(STAYED, smoker), abs=0.005)
    gap = jackknifed(lambda rows: effect(rows, "Yes") - effect(rows, "No"), STAYED)
    assert numbers(row(found, "Difference between")[1]) == near(gap[:3], 0.05)
    assert float(row(found, "Difference between")[3]) == pytest.approx(gap[3], abs=0.05)


def test_the_lost_are_described_beside_those_who_stayed(whole):
    found, plot = dropout(whole)
    groups = [arm[arm["pain"].isna() == lost] for arm in ARMS for lost in (False, True)]
    assert [int(each) for each in row(found, "Number")] == [len(each) for each in groups]
    assert [numbers(each)[0] for each in row(found, "Age")] == near(
        [each["age"].mean() for each in groups], 0.05
    )
    assert tipping_sentence(whole) in plot.note and "Tipping point" in plot.svg()


def upper_end_with_the_lost(frame, outcome, shift):
    """They get their own arm's mean, and the treated among them the shift too."""

    def effect(rows):
        filled = rows.groupby("arm")[outcome].transform("mean") + shift * (rows["arm"] == "Therapy")
        return slope(rows.assign(y=rows[outcome].fillna(filled)), "y")

    return jackknifed(effect, frame)[2]


def test_the_effect_tips_where_the_sentence_says():
    sentence = tipping_sentence(analysed(FRAME, display={"unit": "points"}))
    lost, point = numbers(sentence)[:2]
    assert lost == ARMS[1]["pain"].isna().sum() and "benefit" in sentence
    assert "points worse than similar patients" in sentence
    before, beyond = (upper_end_with_the_lost(FRAME, "pain", point * each) for each in (0.9, 1.1))
    assert before < 0 < beyond
    assert "harm" in (harm := tipping_sentence(analysed(FRAME, better="higher"))) and "better" in harm


def test_a_yes_or_no_tips_at_a_share_of_the_lost():
    frame = FRAME.assign(fell=FRAME["fell"].mask(FRAME.index % 2 == 0))
    _, treated = (frame[frame["arm"] == name]["fell"] for name in ("Usual care", "Therapy"))
    tipped, lost, expected = numbers(tipping_sentence(analysed(frame, outcome="fell")))
    assert (lost, expected) == (treated.isna().sum(), round(100 * treated.mean()))
    before, beyond = (
        upper_end_with_the_lost(frame, "fell", (tipped + gap) / 100 - treated.mean()) for gap in (-4, 4)
    )
    assert before < 0 < beyond
    one_lost = FRAME.assign(fell=FRAME["fell"].mask(FRAME.index == 20))
    assert "would still be shown whatever" in tipping_sentence(analysed(one_lost, outcome="fell"))


@pytest.mark.parametrize("roles", [{"outcome": "fell"}, {"design": "observational"}, {"outcome": "noise"}])
def test_no_tipping_point_without_a_loss_a_randomization_or_an_effect(roles):
    frame = FRAME.assign(noise=FRAME["rash"].mask(FRAME["pain"].isna()))
    assert tipping_sentence(analysed(frame, **roles)) == ""


def test_a_stepped_wedge_is_described_by_sequence_and_by_period():
    frame = wedge()
    frame = frame[(frame["clinic"] != 0) | (frame["period"] != 2)]
    flow, design, periods = participants(analysed(frame, time="period"))
    assert [branch[0][:2] for branch in flow.picture.branches] == [
        (f"First treated in period {n}", "8 clusters") for n in (1, 2, 3)
    ]
    assert [numbers(" ".join(branch[1] + branch[2])) for branch in flow.picture.branches[:2]] == [
        [1, 1, 8, 23, 92],
        [0, 8, 24, 96],
    ]
    assert [each[1:3] for each in periods.rows] == [("24", "0"), ("16", "8"), ("8", "15"), ("0", "24")]
    assert "in the order 0, 1, 2 and 3" in design.note
    before = frame[frame["period"] == 0].groupby(frame["clinic"] % 3)["pain"].mean()
    for roles, name in (({"baseline": "0"}, "Pain in the baseline"), ({}, "Pain in period 0")):
        cells = row(baseline(analysed(frame, time="period", **roles))[0], name)
        assert [numbers(each)[0] for each in cells] == near(before, 0.051)


@pytest.mark.parametrize(
    ("display", "used"),
    [({}, [0, 1, 2]), ({"average": "mixed"}, [0, 1, 2, 3]), ({"within_periods": True}, [1, 2])],
)
def test_the_table_of_periods_says_which_of_them_the_verdict_used(display, used):
    found = participants(analysed(wedge(), display=display, time="period"))[2]
    assert [int(each[0]) for each in found.rows if each[-1] == "24 clusters, 96 patients"] == used


def test_a_stepped_wedge_has_its_effects_by_time_on_treatment_and_by_period():
    frame = wedge()
    blocks = outcomes(analysed(frame, time="period"))
    *times, mean = table(blocks, "by time on treatment").rows
    assert [each[:3] for each in times] == [("1 period", "16", "75%"), ("2 periods", "8", "25%")]
    assert numbers(mean[3]) == numbers(table(blocks, "Outcomes").rows[0][3])
    assert numbers(mean[3])[0] == pytest.approx(
        np.dot([0.75, 0.25], [numbers(each[3])[0] for each in times]), abs=0.011
    )
    gaps = frame.groupby(["period", "arm"])["pain"].mean().unstack().diff(axis=1)[1].dropna()
    assert [numbers(each[3])[0] for each in table(blocks, "in each period").rows] == near(gaps, 0.005)
    within = differences(analysed(frame, display={"within_periods": True}, time="period"))
    assert numbers(within.rows[0][3])[0] == pytest.approx(gaps.mean(), abs=0.005)


def test_a_long_stepped_wedge_has_one_branch_and_describes_every_cluster():
    clinic, period, _ = np.mgrid[:10, :11, :2].reshape(3, -1)
    pain = np.random.default_rng(0).normal(size=len(clinic))
    frame = pd.DataFrame({"clinic": clinic, "period": period, "arm": 1 * (period > clinic), "pain": pain})
    analysis = analysed(frame[(clinic != 4) | (period == 0)], time="period")
    ((allocated, lost, _),) = diagram(analysis).branches
    assert numbers(" ".join(allocated)) == [10, 10] and numbers(" ".join(lost)) == [1, 10]
    assert sum(int(cell) for each in baseline(analysis) for cell in each.rows[1][1:]) == 10


def test_an_observational_study_gets_its_arms_and_no_difference():
    (found,) = outcomes(analysed(FRAME, design="observational", covariates=("age",)))
    assert [numbers(each)[0] for each in found.rows[0][1:]] == near(
        [arm["pain"].mean() for arm in ARMS], 0.05
    )


@given(st.floats(1e-4, 1e4), st.floats(1.0001, 50))
def test_a_printed_ratio_holds_its_interval_and_stays_on_its_side_of_one(estimate, spread):
    lower, upper = estimate / spread, estimate * spread
    middle, low, high = numbers(statistics.ratio(Average(estimate, lower, upper)))
    assert low <= lower * (1 + 1e-6) and high >= upper * (1 - 1e-6) and low <= middle <= high
    assert (low > 1, high < 1) == (lower > 1, upper < 1)


@pytest.mark.parametrize(
    ("value", "text"), [(0.04996, "0.049"), (0.05, "0.050"), (0.0004, "<0.001"), (0.314, "0.31")]
)
def test_p_values(value, text):
    assert statistics.p_value(value) == text


def real(reference, name, further=None, **roles):
    source = Source(name, (reference / "trials" / name).read_bytes())
    analysis = Analysis(source, Settings(mapping=Mapping(**roles), further=further or Further()))
    analysis.add_baseline_outcome()
    return analysis


def test_ppact_agrees_with_r(reference):
    further = Further(tuple(map(OutcomeSettings, ("RM_SCORE", "Qbenzo_flag", "COT_flag"))))
    analysis = real(
        reference, "ppact_long.sas7bdat", further, cluster="CLUST", arm="INTERVENTION", outcome="PEGS",
        patient="SID", time="TIMEPOINT", baseline="0", follow_up="12", better="lower",
    )  # fmt: skip
    expected = [(-0.513, -0.792, -0.234), (-0.051, -0.078, -0.024), (-5.2, -9.4, -1.1), (0.5, -5.8, 6.8)]
    # R's figures leave out those without a baseline, who are kept here.
    for found, ends in zip(differences(analysis).rows, expected, strict=True):
        assert numbers(found[3]) == near(ends, 0.07 * (ends[2] - ends[1]))
    named.add(analysis, NamedSubgroup("Severe", "PEGS_baseline >= 7"), choose=False)
    inside, outside = (numbers(each[2]) for each in subgroups(analysis)[0].rows[1:3])
    assert inside + outside == near([-0.468, -0.892, -0.045, -0.552, -0.922, -0.182], 0.04)
    assert after(tipping_sentence(analysis), "had done", 1) == near(
        [effects.tipping(analysis).point + 0.05], 0.05
    )
    assert row(baseline(analysis)[0], "Number") == ("417", "433")


def test_mkv_and_the_bednets_agree_with_their_reference_values(reference):
    mkv = outcomes(real(reference, "mkv.dta", cluster="community", arm="arm", outcome="know"))
    control, treated, difference = map(numbers, mkv[0].rows[0][1:4])
    assert (control[2], treated[2]) == (44.9, 65.3) and difference == near([20.5, 11.4, 29.5], 0.5)
    assert numbers(mkv[1].rows[0][1]) == near([1.46, 1.23, 1.73], 0.021)
    roles = {"cluster": "cluster", "arm": "bednet", "outcome": "outcome", "per": "follyr", "better": "lower"}
    nets = outcomes(real(reference, "gha_bednet.csv", **roles))
    control, treated, difference = map(numbers, nets[0].rows[0][1:4])
    assert (control[2], treated[2]) == (27.9, 23.5) and difference == near([-4.43, -9.0, 0.13], 0.11)
    assert numbers(nets[1].rows[0][1]) == near([0.841, 0.706, 1.002], 0.011)
    assert "needed to treat" not in " ".join(nets[1].header) and "per 1,000" in nets[0].rows[0][0]
    name, *chances = table(nets, "Secondary").rows[0][:3]
    assert "by 1 year (a time suggested" in name and numbers(" ".join(chances)) == near([3.32, 2.89], 0.1)


def test_every_arm_of_washb_agrees_with_its_reference_value(reference):
    expected = pd.Series({"Nutrition": 0.254, "Nutrition + WSH": 0.114, "WSH": 0.028, "Sanitation": -0.008})
    further = Further(arms=tuple(expected.index[1:]))
    roles = {
        "cluster": "clusterid",
        "arm": "tr",
        "outcome": "laz",
        "treated": "Nutrition",
        "control": "Control",
    }
    rows = differences(real(reference, "washb.csv", further, **roles)).rows[1:]
    assert [numbers(each[3])[0] for each in rows] == near(expected, 0.0051)


def test_the_stepped_wedge_agrees_with_its_reference_values(reference):
    roles = {"cluster": "site_id", "arm": "on", "time": "quarter", "baseline": "2015Q4"}
    analysis = real(
        reference, "hhn.xlsx", outcome="smoking_screened_num", per="smoking_screened_denom", **roles
    )
    analysis.change("steps", define=("on = phase > 0",))
    analysis.change("display", average="clusters")
    analysis.add_baseline_outcome()
    blocks = outcomes(analysis)
    by_period = [numbers(each[3])[0] for each in table(blocks, "in each period").rows]
    assert by_period == near([3.4, 1.0, 1.0, 3.0], 0.05)
    by_time = [numbers(each[3])[0] for each in table(blocks, "by time on treatment").rows]
    assert by_time == near([2.0, 1.3, 0.6, 0.3, 1.6], 0.05)
    assert numbers(row(table(blocks, "Sensitivity"), "Mixed model")[0]) == near([6.0, 2.6, 9.4], 0.11)
