from pathlib import Path

import numpy as np
import pytest

from crt_conformal import InputError
from crt_conformal.evaluate import intracluster_correlation, simulate_clusters
from crt_conformal.evaluate.designs import DESIGNS, SUBGROUPS, as_trial
from crt_conformal.evaluate.example import example_trial

M = 3000


def assert_mean(values, expected):
    """For independent values."""
    assert abs(np.mean(values) - expected) < 4 * np.std(values) / np.sqrt(len(values))


def errors(frame):
    """What the published formula leaves of Y(0) and Y(1)."""
    common = np.sin(frame["R1"]) * (2 * frame["R2"] - 1) + (frame["X1"] * frame["X2"]).abs()
    return frame.assign(e0=frame["Y0"] - common, e1=frame["Y1"] - common - frame["N"] / 50)


@pytest.fixture(scope="module")
def paper():
    return errors(simulate_clusters("paper", M))


def test_covariates_follow_the_paper(paper):
    clusters = paper.groupby("cluster").mean()
    assert (paper.groupby("cluster").size() == clusters["N"]).all()
    assert set(clusters["N"]) == set(range(10, 51))
    assert_mean(clusters["R1"] - clusters["N"] / 10, 0)
    assert_mean((clusters["R1"] - clusters["N"] / 10) ** 2, 1)
    assert_mean(clusters["R2"] - 1 / (1 + np.exp(-clusters["R1"] / 2)), 0)
    for r2, chance in ((0, 0.3), (1, 0.7)):
        assert_mean(paper.loc[paper["R2"] == r2, "X1"], chance)
    noise = paper["X2"] - np.sign(paper["R1"]) * paper.groupby("cluster")["X1"].transform("mean")
    assert_mean(noise[paper["R1"] < 0], 0)
    assert_mean(noise**2, 1)


def test_each_arm_has_its_own_noise_and_only_control_a_cluster_effect(paper):
    first, second = (paper.groupby("cluster").nth(n).reset_index() for n in (0, 1))
    for error, between in (("e0", 0.25), ("e1", 0)):
        assert_mean(paper.groupby("cluster")[error].mean(), 0)
        assert_mean(first[error] ** 2, 1 + between)
        assert_mean(first[error] * second[error], between)
    assert_mean(first["e0"] * first["e1"], 0)
    assert (paper["Y"] == paper["Y1"].where(paper["A"] == 1, paper["Y0"])).all()


def test_arms_are_fixed_in_small_trials_and_tossed_in_large_ones():
    def treated(m, seed=0, **options):
        return simulate_clusters("paper", m, seed, **options).groupby("cluster")["A"].first()

    assert {treated(30, seed).sum() for seed in range(8)} == {15}
    assert len({treated(100, seed).sum() for seed in range(8)}) > 1
    assert_mean(treated(M), 0.5)
    assert_mean(treated(M, test=True), 0.9)
    assert set(treated(30).index).isdisjoint(treated(30, test=True).index)


def test_subgroups_are_the_papers(paper):
    assert paper.groupby("cluster").first().eval(SUBGROUPS["cluster"]).mean() == pytest.approx(0.6, abs=0.06)
    assert paper.eval(SUBGROUPS["individual"]).mean() == pytest.approx(0.3, abs=0.04)


def slope_spread(frame):
    centred = frame["X2"] - frame.groupby("cluster")["X2"].transform("mean")
    return (centred * frame["e1"]).groupby(frame["cluster"]).mean().std()


def noisier(frame, rule):
    return frame.query(rule)["e1"].std() > 1.3 * frame.query(f"not ({rule})")["e1"].std()


MARKS = {
    "heavy-tails": lambda frame: frame["e1"].kurt() > 2,
    "uneven-noise": lambda frame: noisier(frame, "X1 == 1"),
    "random-slopes": lambda frame: slope_spread(frame) > 0.5,
    "informative-size": lambda frame: noisier(frame, "N < 10") and noisier(frame, "N < 5"),
    "high-icc": lambda frame: intracluster_correlation(as_trial(frame)) > 0.6,
    "tiny-clusters": lambda frame: set(frame["N"]) == {1, 2, 3},
    "unequal-arms": lambda frame: frame.groupby("cluster")["A"].first().mean() < 0.42,
    "binary": lambda frame: set(frame["Y0"]) == set(frame["Y1"]) == {0, 1},
    "no-effect": lambda frame: frame["Y0"].equals(frame["Y1"]),
    "noisy-large": lambda frame: (
        frame["Y0"].equals(frame["Y1"]) and noisier(frame.assign(e1=frame["e0"]), "N > 40")
    ),
    "matched": lambda frame: "pair" in frame and (frame.groupby("pair")["A"].nunique() == 2).mean() > 0.99,
    "confounded": lambda frame: frame["A"].corr(frame["R1"]) > 0.3 and noisier(frame, "A == 1"),
}


@pytest.mark.parametrize(
    "design", [name for name, plan in DESIGNS.items() if name != "paper" and not plan.linear]
)
def test_each_hard_design_is_hard_in_its_own_way(design, paper):
    assert MARKS[design](errors(simulate_clusters(design, 600)))
    assert not MARKS[design](paper[paper["cluster"] <= 600])


@pytest.mark.parametrize(("design", "m"), [("unknown", 30), ("paper", 1)])
def test_refusals(design, m):
    with pytest.raises(InputError):
        simulate_clusters(design, m)


def test_the_bundled_example_is_the_generators_output():
    bundled = Path(__file__).parents[2] / "assets" / "simulated_pain_trial.csv"
    assert bundled.read_text().splitlines() == example_trial().to_csv(index=False).splitlines()


def test_the_varying_effect_falls_with_the_first_covariate():
    frame = simulate_clusters("varying-effect", 600)
    assert (frame["Y1"] - frame["Y0"]).to_numpy() == pytest.approx((-0.7 - 0.5 * frame["X1"]).to_numpy())
    assert (frame["Y0"] - 1.2 * frame["X1"] - 0.4 * frame["X2"]).std() == pytest.approx(1.825, abs=0.07)
    assert frame.groupby("cluster")["A"].agg(["size", "first"]).mean().tolist() == [8, 0.5]


@pytest.mark.parametrize(
    ("design", "share", "of_clusters"),
    [("harmed-patients", 0.4, False), ("harmed-clusters", 1 / 3, True), ("useless-covariates", 1 / 3, True)],
)
def test_those_with_the_trait_are_harmed(design, share, of_clusters):
    frame = simulate_clusters(design, 600)
    assert (frame["Y1"] - frame["Y0"]).to_numpy() == pytest.approx(np.where(frame["trait"], 1.5, -2))
    assert frame["trait"].mean() == pytest.approx(share, abs=0.06)
    assert (frame.groupby("cluster")["trait"].nunique() == 1).all() == of_clusters


@pytest.mark.parametrize(
    ("design", "treated"), [("strata", [6, 6]), ("unequal-strata", [3, 9]), ("small-strata", [2] * 6)]
)
def test_each_stratum_treats_its_share(design, treated):
    clusters = simulate_clusters(design, 24).groupby("cluster").first()
    assert clusters.groupby("stratum")["A"].sum().tolist() == treated


def test_the_rates_design_is_censored_and_has_deaths_on_the_first_day():
    frame = simulate_clusters("rates", 24)
    assert as_trial(frame, "rates").is_censored and (frame["Y"] / frame["time"]).max() == pytest.approx(365)
