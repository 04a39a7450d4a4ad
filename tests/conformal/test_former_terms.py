"""Programs that use the released words of the conformal layer still run."""

import numpy as np

from crt_conformal import ConformalEffects, Trial
from crt_conformal.conformal.split import Split
from tests.trials import small_trial


def test_released_attributes_and_keywords_give_what_the_present_ones_do():
    from crt_conformal.conformal.panel import Turn

    trial = Trial.from_frame(small_trial(), "clinic", "arm", "pain", ["age"])
    engine = ConformalEffects("split", "linear").fit(trial, lazy=True).fitted.engine("cluster")
    method, nobody = engine.method, np.zeros(trial.n_clusters, dtype=bool)
    panel = engine.panel_for_new(1, "cluster")
    assert (method.turns(1, nobody)[0].teachers == panel.folds[0].train).all()
    assert Turn(teachers=nobody, scored=nobody, may_lack_teachers=True).may_be_untrained
    by_keyword = method.calibrator(panel=panel, arm=1, withheld=nobody, sample=trial.sample, level="cluster")
    assert (by_keyword(0.2, None).upper == engine.for_new(trial.sample, 1, "cluster")(0.2, None).upper).all()


def test_a_subclass_may_override_a_released_name():
    class Unborrowed(Split):
        def lenders(self, arm):
            return np.zeros(self.sample.n_clusters, dtype=bool)

    sample = Trial.from_frame(small_trial(), "clinic", "arm", "pain").sample
    nobody = np.zeros(sample.n_clusters, dtype=bool)
    (fold,) = Unborrowed(sample, "borrow", np.arange(sample.n_clusters), nobody).folds(1, nobody)
    assert (fold.train == (sample.cluster_arm == 1)).all()
