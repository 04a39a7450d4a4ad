"""What the answers say, against trials whose truth is known."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from crt_conformal import ConformalEffects, InputError, plot_intervals
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.patient.answers import Average
from crt_conformal.analysis.settings import Mapping, ModelOptions, NamedSubgroup, Settings
from crt_conformal.analysis.setup import first_guess, subgroups
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.evaluate import simulate_clusters
from crt_conformal.evaluate.designs import as_trial, linear_trial
from crt_conformal.evaluate.measures import covers, excludes_zero
from crt_conformal.present.conformal import interval_words
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.conformal.intervals import Intervals
from crt_conformal.present.documents.report import one_page
from crt_conformal.present.verdict import average_words, averages

PAIN = Terms("cluster", "pain", ("usual care", "therapy"), "lower", "points")


def analysis_of(frame, covariates=("X1", "X2"), **mapping):
    roles = Mapping("cluster", "A", "Y", covariates, **{"better": "lower"} | mapping)
    settings = Settings(mapping=roles, model=ModelOptions(learner="linear"))
    return Analysis(Source("trial.csv", frame.to_csv(index=False).encode()), settings)


def linear(m, **design):
    return linear_trial(m, np.random.default_rng(0), **design)


@pytest.mark.parametrize(
    ("ends", "verdict", "numbers"),
    [
        (
            (-0.51, -0.79, -0.23),
            "shows that therapy helps",
            "0.51 points lower with therapy than with usual care (95% confidence interval 0.23 to 0.79)",
        ),
        ((0.51, 0.23, 0.79), "shows that therapy does harm", "0.51 points higher"),
        ((-0.2, -0.61, 0.21), "does not show that therapy helps", "interval 0.61 lower to 0.21 higher"),
        ((-0.031, -0.052, -0.011), "shows that therapy helps", "0.031 points lower"),
        ((0.001, -0.5, 0.5), "does not show", "about the same with therapy as with usual care"),
        ((0.3, -np.inf, np.inf), "does not show", "too few clusters"),
    ],
)
def test_the_averages_sentences_state_its_numbers(ends, verdict, numbers):
    assert verdict in average_words.verdict(PAIN, Average(*ends))
    assert average_words.verdict(PAIN, Average(*ends), True).startswith("Unless") == ("shows" in verdict)
    assert numbers in average_words.sentence(PAIN, Average(*ends))


def test_with_large_clusters_noisier_the_tally_keeps_to_its_limit_though_the_count_does_not():
    typical, pooled = [], []
    for seed in range(12):
        trial = as_trial(simulate_clusters("noisy-large", 40, seed), "noisy-large")
        table = ConformalEffects(learner="linear").fit(trial).trial_intervals(0.2)
        said = re.search(
            r"(\d+) in 100 exclude zero; up to (\d+)",
            interval_words.tally(replace(PAIN, level="individual"), table),
        )
        assert said[2] == "20"
        typical.append(int(said[1]))
        pooled.append(100 * excludes_zero(table).mean())
    assert np.mean(typical) <= 20 + 3.5 * np.std(typical, ddof=1) / np.sqrt(12)
    assert np.mean(pooled) > 20 + 3.5 * np.std(pooled, ddof=1) / np.sqrt(12)


def test_a_patients_own_noise_is_shown_neither_as_an_estimate_nor_as_an_order():
    analysis = analysis_of(linear(24, slope=0, effect=-0.5))
    clusters, patients = (Intervals.of_trial(analysis, level) for level in analysis.levels)
    assert (patients.table["estimate"] > 0).mean() > 0.25  # though everybody gains
    answer = Answer.for_cluster(clusters, 0, patients)
    assert answer.patients.table.index.is_monotonic_increasing and np.isnan(answer.chart.estimate[1:]).all()
    one = Answer.for_patient(patients, 0, analysis.trial, analysis.frame)
    assert (
        "estimate"
        not in f"{one.table} {patients.rounded().columns} {list(patients.export(analysis))}".lower().replace(
            "_estimate", ""
        )
    )
    assert "estimate" in patients.export(analysis, whole=True)


def test_no_case_of_a_harmless_vaccine_is_put_on_the_harm_side():
    frame = linear(100).assign(Y=lambda rows: (np.random.default_rng(1).random(len(rows)) < 0.05).astype(int))
    analysis = analysis_of(frame)
    patients = Intervals.of_trial(analysis, "individual")
    case = int(np.argmax((frame["Y"] == 1) & (frame["A"] == 1)))
    assert patients.table["lower"].iloc[case] == 1
    answer = Answer.for_patient(patients, case, analysis.trial, analysis.frame).with_forecast(
        analysis, analysis.frame
    )
    said = [answer.sentence, *answer.explanation, patients.tally, patients.rounded().to_string()]
    assert not re.search(r"(harm|benefit) side", " ".join(said), re.IGNORECASE) and not answer.has_chart
    assert answer.forecast.headline == "That is no clear difference."
    assert answer.forecast.groups[-1].count == pytest.approx(
        950 if "1,000" in answer.forecast.sentence else 95, rel=0.04
    )


def test_an_arm_chosen_by_judgement_is_covered_over_both_arms_but_not_in_each():
    random = np.random.default_rng(0)
    model = ConformalEffects(learner="linear").fit(analysis_of(linear(60)).trial, lazy=True)
    new = linear_trial(200, random, test=True)
    # Those who would have done strikingly badly on control are the ones who get treated.
    arm = new["Y0"] - 1.2 * new["X1"] - 0.4 * new["X2"] > 5 + 2 * 1.825
    new = new.assign(A=arm.astype(int), Y=np.where(arm, new["Y1"], new["Y0"]))
    table = model.predict_interval(new)
    covered = covers(table, (new["Y1"] - new["Y0"]).to_numpy())
    assert covered.mean() >= table["guarantee"].iloc[0] == 0.8 and covered[arm].mean() < 0.5


def test_every_figure_under_a_subgroup_names_it_and_the_forest_has_its_average():
    analysis = analysis_of(linear(100, slope=1))
    subgroups.add(analysis, NamedSubgroup("High", "X1 > 0"))
    patients = Intervals.of_trial(analysis, "individual")
    answer = Answer.for_cluster(Intervals.of_trial(analysis, "cluster"), 0, patients)
    assert "subgroup High" in answer.chart.row_title and "subgroup High" in patients.overview().row_title
    assert "subgroup" not in answer.chart.value_title and "mean of all" in answer.chart.labels[0]
    chart = averages.forest(analysis).chart
    high = chart.labels.index("High")
    assert chart.lower[high] < -0.7 - 0.8 < chart.upper[high] < chart.estimate[0]
    assert "In the subgroup “High”" in averages.opening(analysis)[1]


def test_an_observational_study_gets_no_average_and_is_told_why():
    analysis = analysis_of(linear(60), design="observational")
    assert "not randomized" in averages.opening(analysis)[0] and averages.forest(analysis).chart is None
    with pytest.raises(InputError, match="randomized trials only"):
        answers.outlook(analysis)


def test_a_patients_page_can_be_handed_over():
    analysis = first_guess.example()
    answer = Answer.for_form(analysis, {"pain_baseline": 7.0, "age": 68.0, "sex": 0.0}, None, "unknown")
    (page,) = PdfReader(io.BytesIO(one_page(analysis, answer))).pages
    text = " ".join(page.extract_text().split())
    for words in (
        "Name",
        "Age (years): 68",
        "pain at 12 months runs from 0 to 10",
        answer.forecast.headline,
    ):
        assert words in text
    assert not re.search("seed|learner|alpha", text, re.IGNORECASE)


def test_the_public_figure_draws_the_tables_own_ends():
    trial = analysis_of(linear(20)).trial
    model = ConformalEffects(learner="linear").fit(trial)
    clusters, patients = (model.trial_intervals(0.1, level) for level in ("cluster", "individual"))

    def drawn(figure):
        bars = [trace for trace in figure.data if trace.type == "bar"]
        return sorted(np.concatenate([trace.base for trace in bars]))

    assert drawn(plot_intervals(clusters)) == pytest.approx(sorted(clusters["lower"]))
    assert drawn(plot_intervals(patients)) == pytest.approx(sorted(patients["lower"]))
    figure = plot_intervals(clusters, patients, cluster=3, trial=trial)
    assert drawn(figure) == pytest.approx(
        sorted([*clusters["lower"], *pd.concat([clusters, patients]).query("cluster == 3")["lower"]])
    )
    assert (figure.layout.xaxis.ticktext, figure.layout.xaxis2.ticktext) == (("Cluster 3",), ("Mean",))
    for wrong, message in [
        (lambda: plot_intervals(patients, clusters), "clusters' table first"),
        (lambda: plot_intervals(clusters, cluster=99), "no cluster"),
        (lambda: plot_intervals(model.outcome_interval(trial.frame)), "not effects"),
        (lambda: plot_intervals(trial.frame), "Expected a table"),
    ]:
        with pytest.raises(InputError, match=message):
            wrong()
