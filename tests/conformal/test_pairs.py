import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from crt_conformal import InputError
from crt_conformal.conformal.planning import pairs_needed
from crt_conformal.evaluate import Study, hold_out, simulate, summarise
from tests.conformal.trials import Constant, draw, ends, fit, listed, matched, notes, trial_of

METHODS = ("auto", "split", "jackknife+", "full")
PAIRED = {"pair": "pair"}
FRAME, NEW = matched(14), draw(3, 3, seed=1, prefix="new ")
# Pair 0 has a third cluster, and pair 1 has lost its treated one.
ODD = FRAME[FRAME["site"] != "t2"].assign(pair=lambda rows: rows["pair"].mask(rows["site"] == "c2", "0"))
ODD = ODD[ODD["site"] != "t1"]


@pytest.mark.parametrize("method", METHODS)
def test_a_members_own_pair_neither_teaches_nor_calibrates(method):
    model = fit(ODD, method=method, trial=PAIRED)
    before = model.trial_intervals(0.3)
    assert len(before) == len(ODD) and not before["unbounded"].any()
    for pair in ODD["pair"].unique()[:: 4 if method == "jackknife+" else 1]:
        own = ODD["pair"] == pair
        after = fit(ODD.assign(y=ODD["y"] + 50 * own), method=method, trial=PAIRED).trial_intervals(0.3)
        for arm, unseen in enumerate(
            (["treated_lower", "treated_upper"], ["control_lower", "control_upper"])
        ):
            rows = own & (ODD["arm"] == arm)
            assert_frame_equal(before.loc[rows, unseen], after.loc[rows, unseen], check_exact=True)


@pytest.mark.parametrize("method", METHODS)
def test_no_teacher_is_the_partner_of_a_cluster_that_is_scored(method):
    folds = fit(ODD, method=method, trial=PAIRED).fitted.engine("cluster").method
    pair = ODD.groupby("site")["pair"].first()[folds.sample.cluster_ids].to_numpy()
    for arm in (0, 1):
        for withheld in [np.zeros(len(pair), bool), *folds.member_groups(arm)]:
            for fold in folds.folds(arm, withheld):
                assert fold.scored.any() and not set(pair[fold.train]) & set(pair[fold.scored])


def test_a_set_of_three_counts_once():
    frame = listed([[0], [1], [2], [7], [9]], [[0]] * 4)
    frame["pair"] = [0, 1, 2, 3, 3, 0, 1, 2, 3]
    model = fit(
        frame, learner=Constant(), calibration=sorted(set(frame["site"]) - {"c0", "t0"}), trial=PAIRED
    )
    new = pd.DataFrame({"site": ["new"]})
    # Three sets calibrate. The scores 9 and 7 weigh a half each.
    assert [ends(model.outcome_interval(new, 0, alpha))[0, 1] for alpha in (0.24, 0.25, 0.375, 0.5)] == [
        np.inf,
        9,
        7,
        2,
    ]


def test_ten_pairs_are_finite_at_90_percent_and_nine_say_what_would_work():
    assert pairs_needed(0.1) == 10
    assert not fit(matched(10), trial=PAIRED).trial_intervals()["unbounded"].any()
    short = fit(matched(9), trial=PAIRED).trial_intervals()
    assert short["unbounded"].all() and "10 pairs" in notes(short)
    assert not fit(matched(pairs_needed(0.05)), trial=PAIRED).trial_intervals(0.05)["unbounded"].any()


@pytest.mark.parametrize("frame", [FRAME, ODD], ids=["pairs", "odd sets"])
@pytest.mark.parametrize("coding", [str, int])
def test_undeclared_pairs_among_the_covariates_make_the_result_approximate(frame, coding):
    frame = frame.assign(
        district=frame["pair"].map(lambda each: coding(each) if coding is int else f"D{each}")
    )
    table = fit(frame, trial={"covariates": ["x", "district"]}).trial_intervals()
    assert table["approximate"].all() and "“district” each hold one cluster of each arm" in notes(table)
    declared = fit(frame, trial={"covariates": ["x", "district"]} | PAIRED).trial_intervals()
    assert not declared["approximate"].any() and "district" not in notes(declared)


def test_strata_and_other_traits_of_clusters_are_no_pairs():
    frame = FRAME.assign(stratum=FRAME["pair"].astype(int) % 3)
    assert not fit(frame, trial={"covariates": ["z", "stratum"]}).trial_intervals()["approximate"].any()


def test_a_cluster_without_a_pair_stands_alone_and_is_named():
    trial = trial_of(FRAME.assign(pair=FRAME["pair"].mask(FRAME["site"] == "c3")), **PAIRED)
    assert trial.n_clusters == 28 and "2 clusters (“c3” and “t3”)" in " ".join(trial.notes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: trial_of(FRAME, pair="x"), "varies within"),
        (lambda: trial_of(FRAME, pair="z"), "does not name matched pairs"),
        (lambda: trial_of(FRAME, pair="site"), "two roles"),
        (lambda: trial_of(FRAME, design="observational", **PAIRED), "randomized"),
        (lambda: fit(FRAME, calibration=["c1", "t1", "c2"], trial=PAIRED), "leaves out partners.*t2"),
        (lambda: fit(FRAME, trial=PAIRED).predict_interval(NEW, approach="nested"), "without matching"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_hold_out_keeps_pairs_whole():
    model = fit(matched(30), trial={"covariates": ["x", "pair"]} | PAIRED)
    found = hold_out(model, alphas=(0.2,), repeats=2)
    assert (found["floor"] == 0.8).all() and (found["unbounded"] == 0).all()


def test_declared_pairs_cover_and_ignored_ones_do_not():
    study = Study(
        "matched", 40, ("auto", "split", "ignore-pairs"), alphas=(0.2,), learner="linear", test_clusters=60
    )
    summary = summarise(simulate(study, 30))
    ignored = summary["method"] == "ignore-pairs"
    assert summary["meets_floor"][~ignored].all()
    assert not summary["meets_floor"][ignored & (summary["level"] == "cluster")].item()
    assert (summary["unbounded"] == 0).all()
