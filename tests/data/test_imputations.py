import numpy as np
import pandas as pd
import pytest

from crt_conformal import Outlook, Trial
from crt_conformal.data.guess import guess_roles
from crt_conformal.data.imputations import find_imputations
from tests.trials import small_trial


@pytest.mark.parametrize("name", ["m", "impute", "replicate", "imp_no"])
def test_copies_are_known_by_their_rows_and_visits_are_not_taken_for_them(name):
    trial, random = small_trial(), np.random.default_rng(0)

    def stacked(differing):
        noise = (random.normal(size=len(trial)).round(2) * differing for _ in range(3))
        return pd.concat(
            trial.assign(pain=trial["pain"] + each, **{name: m}) for m, each in enumerate(noise, 1)
        )

    assert find_imputations(stacked(trial.index % 5 == 0)).copies == (1, 2, 3)
    assert find_imputations(stacked(True).assign(pain=lambda rows: rows["pain"].round(1))) is None


@pytest.mark.parametrize("name", ["IMP", "MI"])
def test_equal_groups_with_such_a_name_are_no_imputations(name):
    assert find_imputations(small_trial().assign(**{name: np.arange(96) // 4 % 3 + 1})) is None


def test_a_program_that_passes_on_the_guessed_covariates_keeps_the_strata():
    clinic = np.repeat(np.arange(40), 5)
    stratum = clinic // 20
    arm = 1 * ((clinic % 4 == 0) != stratum)
    score = 3 * stratum + np.random.default_rng(0).normal(size=len(clinic))
    frame = pd.DataFrame({"clinic": clinic, "stratum": stratum, "arm": arm, "score_12m": score})
    roles = guess_roles(frame)
    found = Outlook().fit(Trial.from_frame(frame, "clinic", "arm", "score_12m", roles.covariates)).average()
    assert roles.stratum == "stratum" and (found.lower < 0).all() and (found.upper > 0).all()
