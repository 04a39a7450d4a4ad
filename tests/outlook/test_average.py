import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.outlook_designs import Design
from crt_conformal import InputError, Outlook, Subgroup, Trial
from crt_conformal.evaluate.average import average_effects
from tests.outlook.designs import X, design_l, ppact, trial_of


def average(frame, covariates=X, subgroup=None, **options):
    return Outlook().fit(trial_of(frame, covariates, **options)).average(subgroup)


@pytest.mark.parametrize(
    ("subgroup", "level", "expected"),
    [
        (None, "individual", (-0.513, -0.792, -0.234)),
        (None, "cluster", (-0.636, -0.963, -0.310)),
        ("PEGS_baseline >= 7", "individual", (-0.468, -0.892, -0.045)),
        ("PEGS_baseline < 7", "individual", (-0.552, -0.922, -0.182)),
    ],
)
def test_ppact_agrees_with_club_sandwich(reference, subgroup, level, expected):
    trial = ppact(reference, covariates=["PEGS_baseline"])
    with_baseline = trial.only(~np.isnan(trial.sample.covariates[:, 0]), "individual")  # R drops the other
    table = Outlook().fit(with_baseline).average(subgroup)
    # The subgroups' values are from one regression with a common slope, and ours each have their own.
    assert tuple(table.loc[level]) == pytest.approx(expected, abs=0.005 if subgroup else 0.001)
    assert table.attrs["adjusted_for"] == ["PEGS_baseline"]


def test_pairs_give_the_paired_t_interval():
    frame = design_l(20, 0, 0).assign(pair=lambda rows: rows.cluster // 2)
    frame["y"] += 3 * frame.pair
    means = frame.groupby("cluster").y.mean().to_numpy()
    interval = stats.ttest_rel(means[1::2], means[::2]).confidence_interval()
    assert tuple(average(frame, [], pair="pair").loc["cluster"])[1:] == pytest.approx(tuple(interval))


def test_sets_of_three_do_not_confound_the_arm_with_the_set():
    high, place = np.arange(24) // 3 % 2, np.arange(24) % 3
    frame = pd.DataFrame({"cluster": range(24), "set": np.arange(24) // 3, "arm": 1 * (place <= high)})
    frame["y"] = 10 * high + frame.arm
    assert average(frame, [], pair="set").estimate.tolist() == pytest.approx([1, 1])


@pytest.mark.parametrize(
    "design",
    [
        Design(unequal=0.8, informative=0.7),
        Design(sets=(2, 2, 3, 2, 1), unequal=0.5),
        Design(traits=25, missing=0.1),
    ],
    ids=["informative sizes", "matched", "many traits"],
)
def test_intervals_cover_with_ten_clusters_an_arm(design):
    everybody, runs = design.patients(np.random.default_rng(0), 20_000), 15 if design.traits else 80
    truth = np.array([-0.7, everybody.effect.mean()])
    tables = [
        Outlook().fit(design.trial(design.patients(np.random.default_rng(seed)))).average()
        for seed in range(runs)
    ]
    covered = np.mean([(table.lower < truth) & (truth < table.upper) for table in tables], axis=0)
    assert (covered > 0.95 - 2.5 * np.sqrt(0.95 * 0.05 / runs)).all()
    assert tables[0].attrs["adjustment"] == ("score" if design.traits else "regression")
    assert np.median([table.upper["cluster"] - table.lower["cluster"] for table in tables]) < 3


def test_unadjusted_estimates_are_the_plain_differences_and_gaps_drop_nobody():
    frame = design_l(30, 0, 0).iloc[5:].assign(x3=lambda rows: rows.x3.where(rows.x4 > 0))
    outlook = Outlook().fit(trial := trial_of(frame))
    plain = outlook.average(adjusted=False)
    assert plain.estimate.tolist() == pytest.approx([each.estimate for each in average_effects(trial)])
    assert plain.attrs["adjusted_for"] == []
    assert sum(outlook.average().attrs["patients"]) == len(frame)


def test_a_subgroup_of_clusters_keeps_them_whole():
    frame = design_l(40, 0.5, 0)
    table = Outlook().fit(trial_of(frame)).average(Subgroup.parse("x1 > 0"), level="cluster", adjusted=False)
    means = frame[frame.groupby("cluster").x1.transform("mean") > 0].groupby("arm").y.mean()
    assert table.estimate["individual"] == pytest.approx(means[1] - means[0])


@pytest.mark.parametrize(("subgroup", "estimated"), [("cluster < 3", True), ("cluster == 0", False)])
def test_too_few_clusters_give_infinite_ends_and_a_warning(subgroup, estimated):
    table = average(design_l(20, 0, 0), subgroup=subgroup)
    assert (table.lower == -np.inf).all() and (table.upper == np.inf).all()
    assert table.estimate.notna().all() == estimated
    assert "too few for an average" in [note.kind for note in table.attrs["notes"]]


def test_a_subgroup_without_events_is_not_certain_of_no_effect():
    frame = design_l(20, 0, 0).assign(y=lambda rows: 1 * (rows.x1 > 1))
    assert np.isinf(average(frame, subgroup="x1 < 0").upper).all()


def test_empty_subgroups_observational_studies_and_unfitted_outlooks_are_refused():
    frame = design_l(20, 0, 0)
    with pytest.raises(InputError, match="is empty"):
        average(frame, subgroup="x1 > 99")
    with pytest.raises(InputError, match="randomized trials only"):
        Outlook().fit(Trial.from_frame(frame, "cluster", "arm", "y", X, design="observational"))
    with pytest.raises(InputError, match="not fitted"):
        Outlook().average()
