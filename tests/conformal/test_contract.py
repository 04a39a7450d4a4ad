"""What holds for every method, approach and level."""

import sys
import traceback
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from crt_conformal.learners import features, outcome_model
from tests.conformal.trials import Ridge, draw, ends, fit, matched

ALPHAS = (0.001, 0.3, 0.45)
NEW = draw(3, 3, seed=1, prefix="new ")
OUTCOME_FLOOR = {"shift": 0.8, "split": 0.8, "full": 0.8, "jackknife+": 0.6}  # at alpha 0.2
TWO_ARM_FLOOR = {"shift": 0.6, "split": 0.6, "full": 0.6, "jackknife+": 0.2}


@dataclass(frozen=True, eq=False)
class Case:
    method: str = "split"
    settings: dict = field(default_factory=dict)
    trial: dict = field(default_factory=dict)

    def __str__(self):
        return "-".join([self.method, *self.settings.values(), *self.trial.values()])

    @property
    def observational(self):
        return "design" in self.trial

    @cached_property
    def frame(self):
        size = (
            5 if self.method == "jackknife+" or (self.method == "shift" and "score" in self.settings) else 14
        )
        frame = matched(size) if "pair" in self.trial else draw(size, size)
        return frame.assign(
            x=frame["x"].mask(frame.index % 7 == 0), kind=np.resize(list("abbcc"), len(frame))
        )

    @cached_property
    def new(self):
        new = NEW.assign(x=NEW["x"].mask(NEW.index % 5 == 0), kind=np.resize(list("abc?"), len(NEW)))
        return new[new["arm"] == 1] if self.observational else new

    def fit(self, frame):
        trial = self.trial | {"covariates": ["x", "z", "kind"]}
        return fit(frame, method=self.method, learner=Ridge(), trial=trial, **self.settings)

    @cached_property
    def questions(self):
        approaches = ["members", "control", "treated", "observed", "direct"]
        approaches += ["nested"] if self.method == "split" and not self.trial else []
        return [(approach, level) for approach in approaches for level in ("individual", "cluster")]


VARIANTS = [
    {},
    {"training": "pooled"},
    {"training": "per-arm"},
    {"cluster_model": "means"},
    {"score": "scaled"},
]
CASES = [Case(method, variant) for method in OUTCOME_FLOOR for variant in VARIANTS]
# For patients, full conformal is the shifted method, whose scaled fits are slow.
CASES = [case for case in CASES if str(case) not in ("full-scaled", "shift-pooled")]
CASES += [Case(method, {}, {"pair": "pair"}) for method in OUTCOME_FLOOR]
CASES += [Case("split", {"cluster_model": "means", "score": "scaled"})]
CASES += [Case("split", variant, {"design": "observational"}) for variant in VARIANTS[:3]]
CASES += [Case("split", {}, {"design": "observational", "propensity": "p"})]
pytestmark = pytest.mark.parametrize("case", CASES, ids=str)


@cache
def fitted(case):
    return case.fit(case.frame)


def ask(model, new, approach, level, alpha=0.3, subgroup=None, **options):
    if approach == "members":
        return model.trial_intervals(alpha, level, subgroup)
    if approach in ("control", "treated"):
        return model.outcome_interval(new, int(approach == "treated"), alpha, level, subgroup)
    return model.predict_interval(new, alpha, level, subgroup, approach, **options)


def test_bounds_are_ordered_and_nested_in_alpha(case):
    new = case.new
    for question in case.questions:
        tables = [ask(fitted(case), new, *question, alpha) for alpha in ALPHAS]
        for table in tables:
            lower, estimate, upper = table[["lower", "estimate", "upper"]].to_numpy().T
            assert ((lower <= estimate) & (estimate <= upper)).all()
            assert (table["unbounded"] == np.isinf(upper - lower)).all()
        for wide, narrow in pairwise(map(ends, tables)):
            assert ((wide[:, 0] <= narrow[:, 0]) & (narrow[:, 1] <= wide[:, 1])).all()
        assert tables[0]["unbounded"].all()
        assert not tables[-1]["unbounded"].all()


def test_the_floor_is_the_proven_one(case):
    one, two = OUTCOME_FLOOR[case.method], TWO_ARM_FLOOR[case.method]
    # Eight clusters take the nested approach's second step, which costs (1 - gamma) / 10.
    floors = {"observed": one if case.observational else two, "direct": two, "nested": 0.52}
    model, new = fitted(case), case.new
    for approach, level in case.questions:
        table = ask(model, new, approach, level, 0.2)
        assert set(table["guarantee"]) == {floors.get(approach, one)}
        assert set(table["approximate"]) == {case.trial == {"design": "observational"}}
        if approach == "nested":
            assert set(ask(model, new, approach, level, 0.2, gamma=0.5)["guarantee"]) == {0.25}
    for assignment in ("randomized", "fixed"):
        assert set(ask(model, new, "observed", level, 0.2, assignment=assignment)["guarantee"]) == {one}
        assert set(ask(model, new, "direct", level, 0.2, assignment=assignment)["guarantee"]) == {two}
    assert set(ask(model, new, "direct", level, 0.6)["guarantee"]) == {0}


def test_row_order_changes_nothing(case):
    shuffled, new = case.fit(case.frame.sample(frac=1, random_state=0)), case.new
    for question in case.questions:
        table = ask(shuffled, new.iloc[::-1], *question).sort_index()
        assert_frame_equal(table, ask(fitted(case), new, *question), check_exact=True, check_index_type=False)


def test_the_batch_changes_nothing(case):
    new = case.new
    site = new[new["site"] == "new t1"]
    for approach, level in case.questions:
        if approach != "members":
            # An estimated propensity belongs to a whole cluster.
            whole = level == "cluster" or fitted(case).trial.weights_are_estimated
            alone = ask(fitted(case), site if whole else site.iloc[:1], approach, level, 0.45)
            batch = ask(fitted(case), new, approach, level, 0.45).query("cluster == 'new t1'")
            assert_allclose(ends(alone), ends(batch)[: len(alone)], rtol=0, atol=1e-10)


@cache
def sites_by_role(case):
    """A calibration cluster and a training cluster of each arm, where the method has both."""
    method = fitted(case).fitted.engine("cluster").method
    masks = [
        mask
        for arm in (0, 1)
        for mask in (method.calibrating(arm), method.in_arm(arm) & ~method.calibrating(arm))
    ]
    return [method.sample.cluster_ids[mask][0] for mask in masks if mask.any()]


def test_a_members_own_outcomes_do_not_reach_its_interval(case):
    frame, model = case.frame, fitted(case)
    for site in sites_by_role(case)[:: 3 if "score" in case.settings else 1]:  # a scaled fit is slow
        if case.observational and site[0] == "c":
            continue
        columns = [
            f"{'treated' if site[0] == 'c' else 'control'}_{end}" for end in ("estimate", "lower", "upper")
        ]
        changed = case.fit(frame.assign(y=frame["y"].mask(frame["site"] == site, 50 - 9 * frame["y"])))
        for level in model.levels:
            before, after = (each.trial_intervals(0.45, level) for each in (model, changed))
            own = before["cluster"] == site
            assert_frame_equal(before.loc[own, columns], after.loc[own, columns], check_exact=True)
            assert not np.allclose(ends(before[own]), ends(after[own]))


def test_whatever_learns_never_sees_the_clusters_that_it_scores(case, monkeypatch):
    """Everything learned passes through Features, which imputes and scales for exactly one learner."""
    learn, apply, sightings = features.Features.__init__, features.Features.__call__, []

    def learning(self, training, on_means):
        self.training = training
        learn(self, training, on_means)

    def applying(self, sample):
        stack = reversed([frame for frame, _ in traceback.walk_stack(sys._getframe())])
        callers, asked = {frame.f_code.co_name: frame for frame in stack}, set(sample.cluster_ids)
        if "forecast" in callers and "fold" in (
            in_fold := callers["run"].f_locals if "run" in callers else {}
        ):
            # A fold's one forecast may also cover its training clusters, to gauge the size of an error.
            trial, members = in_fold["self"].sample, in_fold["members"]
            asked = {*trial.cluster_ids[in_fold["fold"].scored], *(members.cluster_ids if members else ())}
        # The propensity model is asked about the whole study, and only the calibration weights are used.
        if sample is not self.training and len(asked) < case.frame["site"].nunique():
            sightings.append(set(self.training.cluster_ids) & asked)
        return apply(self, sample)

    monkeypatch.setattr(features.Features, "__init__", learning)
    monkeypatch.setattr(features.Features, "__call__", applying)
    case.fit(case.frame)
    assert sightings
    assert not any(sightings)


def test_alpha_gamma_and_subgroup_never_refit(case, monkeypatch):
    model, new = fitted(case), case.new
    for level in model.levels:  # fits that wait for their first use
        ask(model, new, case.questions[-1][0], level)
    for learning in (outcome_model.OutcomeModel, features.Features):
        monkeypatch.setattr(learning, "__init__", lambda *_, **__: pytest.fail("refitted"))
    for approach, level in case.questions:
        assert len(ask(model, new, approach, level, 0.41, "z > -1", gamma=0.17))
