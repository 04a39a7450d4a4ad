import json

import numpy as np
import pandas as pd
import pytest

from tests.trials import small_trial

NOISE = np.random.default_rng(6).normal(size=96).round(2)


@pytest.fixture
def guess(cli, tmp_path):
    def run(frame, *flags):
        frame.to_csv(tmp_path / "trial.csv", index=False)
        status, out, notes = cli("guess", tmp_path / "trial.csv", *flags)
        assert status == 0, notes
        return json.loads(out), notes

    return run


def test_an_open_role_is_null_until_a_flag_names_it(guess):
    frame = small_trial().assign(mood=NOISE)
    roles = {"cluster": "clinic", "arm": "arm", "outcome": None, "patient": "id", "time": None, "pair": None}
    assert guess(frame)[0] == roles | {"stratum": None, "covariates": ["age", "sex"], "warnings": []}
    found, notes = guess(frame, "--outcome", "PAIN")
    assert found["outcome"] == "pain" and "1 column left for you to judge: “mood”" in notes


@pytest.mark.parametrize("flags", [(), ("--outcome", "pain")])
def test_warnings_do_not_wait_for_the_roles(guess, flags):
    frame = small_trial().assign(credits=lambda t: NOISE + 3 * (t["arm"] == "Therapy"))
    found, _ = guess(frame, *flags, "--covariates", "age", "credits")
    assert found["covariates"] == ["age", "credits"]
    assert ["“credits” differs between the arms" in each for each in found["warnings"]] == [True]
    wedge = frame.assign(period=frame.index % 4, arm=(frame.index % 4 > frame.index // 4 % 3).astype(int))
    assert guess(wedge, *flags)[0]["time"] == "period"


def visits(*times):
    frames = [small_trial(seed=seed).assign(month=time, mood=NOISE + seed) for seed, time in enumerate(times)]
    return pd.concat(frames).assign(admissions=np.tile(np.arange(96) % 5, len(times)))


def test_a_column_copied_onto_every_visit_is_not_from_the_baseline_visit(guess):
    found, notes = guess(visits(0, 6, 12), "--outcome", "pain")
    assert found["covariates"] == ["pain_baseline", "age", "sex", "mood"] and "“admissions”" in notes


def test_a_first_visit_after_the_start_is_no_baseline(guess):
    found, notes = guess(visits(3, 6, 12), "--outcome", "pain")
    assert (found["time"], found["covariates"]) == ("month", ["age", "sex"]) and "mood" not in notes


def test_a_column_that_is_not_there_is_named(cli, tmp_path):
    small_trial().to_csv(tmp_path / "trial.csv", index=False)
    status, _, notes = cli("guess", tmp_path / "trial.csv", "--outcome", "pian")
    assert status != 0 and "Did you mean “pain”" in notes
