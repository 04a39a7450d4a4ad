import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from crt_conformal import ConformalEffects, InputError
from crt_conformal.conformal import jackknife
from crt_conformal.conformal.choice import plan
from crt_conformal.conformal.folds import default_count, lottery
from tests.conformal import reference
from tests.conformal.trials import Ridge, draw, ends, fit, trial_of

FRAME, NEW = draw(20, 12), draw(1, 2, seed=1, prefix="new ")


def calibrating(frame, seed=0, training="borrow", **options):
    trial = trial_of(frame, **options)
    return set(trial.sample.cluster_ids[plan(trial, "split", training, None, seed).calibration])


@pytest.mark.parametrize(
    ("calibration", "counts"),
    [
        (None, (19, 9)),
        (0.5, (10, 6)),
        (0.01, (1, 1)),
        (0.99, (19, 11)),
        (7, (7, 7)),
        (np.int64(7), (7, 7)),
        ({0: 15, 1: 0.25}, (15, 3)),
        (["c1", "c2", "t3"], (2, 1)),
        (pd.Series(["c1", "t2", "t2", "t3"]), (1, 2)),
        ([], (0, 0)),
    ],
)
def test_every_form_of_calibration(calibration, counts):
    assert fit(FRAME, method="split", calibration=calibration).calibration_counts() == counts


def test_numeric_ids_can_be_named_in_any_spelling():
    frame = FRAME.assign(site=pd.factorize(FRAME["site"])[0].astype(float))
    assert fit(frame, calibration=[1, 2.0, "25"]).calibration_counts() == (2, 1)


@pytest.mark.parametrize(
    ("calibration", "message"),
    [(12, "treated arm has 12 clusters.*at most 11"), (["c1", "x9"], "not among those analysed: “x9”")]
    + [(bad, "calibration cannot be") for bad in (0, -1, 1.5, True, "half", {0: 5})],
)
def test_unusable_calibration(calibration, message):
    with pytest.raises(InputError, match=message):
        fit(FRAME, calibration=calibration)


def test_somebody_must_train():
    with pytest.raises(InputError, match="No cluster is left to train"):
        fit(FRAME, training="pooled", calibration=FRAME["site"].unique())


def test_default_counts():
    assert [default_count(n, True) for n in (1, 2, 10, 15, 20, 50)] == [0, 1, 9, 11, 19, 39]
    assert [default_count(n, False) for n in (10, 15, 50)] == [9, 9, 25]
    counts = np.array([default_count(n, True) for n in range(1, 600)])
    assert (np.diff(counts) >= 0).all()
    assert (counts < np.arange(1, 600)).all()


def test_only_the_seed_the_ids_and_the_arms_decide_the_folds():
    other_data = draw(20, 12, seed=5).sample(frac=1, random_state=0)
    assert calibrating(FRAME) == calibrating(other_data) != calibrating(FRAME, seed=1)


def test_the_lottery_is_fair_and_a_place_does_not_depend_on_other_clusters():
    ids, seeds = np.arange(5), 2000
    firsts = np.bincount([lottery(ids, seed)[0] for seed in range(seeds)]) / seeds
    assert np.abs(firsts - 0.2).max() < 4 * np.sqrt(0.2 * 0.8 / seeds)
    assert [each for each in lottery(np.arange(50), 3) if each < 5] == list(lottery(ids, 3))


@pytest.mark.parametrize("training", ["borrow", "pooled", "per-arm"])
@pytest.mark.parametrize("settings", [{}, {"cluster_model": "means"}, {"score": "scaled"}], ids=str)
def test_calibration_clusters_reach_no_learner_imputer_or_scaler(training, settings):
    frame, new = FRAME.assign(x=FRAME["x"].mask(FRAME.index % 4 == 0)), NEW.assign(x=np.nan)

    def centre(poisoned):
        wild = frame["site"].isin(poisoned)
        changed = frame.assign(**{name: frame[name].mask(wild, 100 * frame[name] + 50) for name in "xyz"})
        model = ConformalEffects("split", Ridge(), training, ["c1", "c2", "t1", "t2"], **settings)
        table = model.fit(trial_of(changed), lazy=True).outcome_interval(new, 1, 0.4, "cluster")
        return (table["lower"] + table["upper"]).round(7).tolist()

    unseen = {"borrow": ["t1", "t2"], "pooled": ["t1", "t2", "c1", "c2"], "per-arm": ["t1", "t2", "c1", "c5"]}
    seen = {"borrow": ["c1"], "pooled": ["c5"], "per-arm": ["t5"]}
    assert centre(unseen[training]) == centre([]) != centre(seen[training])


def test_the_propensity_model_never_sees_the_control_calibration_clusters():
    def propensities(site):
        frame = FRAME.assign(z=FRAME["z"].mask(FRAME["site"] == site, 40))
        overlap = fit(frame, calibration=["c1", "t1"], trial={"design": "observational"}).overlap()
        return overlap.propensity[overlap.cluster_ids != "c1"].tolist()

    assert propensities("c1") == propensities("nobody") != propensities("c2")


@pytest.mark.parametrize("method", ["jackknife+", "full"])
def test_the_small_trial_methods_have_no_random_split(method):
    one, other = (fit(draw(6, 6), method=method, random_state=seed) for seed in (0, 1))
    assert_array_equal(ends(one.trial_intervals(0.2, "cluster")), ends(other.trial_intervals(0.2, "cluster")))


def test_in_a_large_arm_the_clusters_not_left_out_always_train(monkeypatch):
    monkeypatch.setattr(jackknife, "MOST_LEFT_OUT", 5)
    sites = FRAME["site"].unique()
    left_out = [site for site in sites[lottery(sites, "fixed")] if site[0] == "t"][:5]
    model = fit(FRAME, method="jackknife+")
    expected = reference.jackknife(FRAME, NEW, 1, 0.2, "individual", f"site in {[*left_out, *NEW['site']]}")
    assert model.calibration_counts() == (5, 5)
    assert ends(model.outcome_interval(NEW, 1, 0.2)) == pytest.approx(expected)
