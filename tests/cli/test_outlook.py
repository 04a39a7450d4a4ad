import io

import pandas as pd
import pytest

from crt_conformal import Outlook, Trial
from tests.trials import FLAGS, small_trial

FRAME = small_trial()
TRIAL = Trial.from_frame(FRAME, "clinic", "arm", "pain", ["age", "sex"])


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("trial.csv", index=False)
    FRAME[["id", "age", "sex"]].head(3).to_csv("new.csv", index=False)


def test_the_averages_and_their_variation_are_pythons(cli):
    status, out, notes = cli("outlook", "trial.csv", *FLAGS, "--better", "lower", "--where", "age > 50")
    table, outlook = pd.read_csv(io.StringIO(out)).set_index(["group", "level"]), Outlook().fit(TRIAL)
    for group, rule in (("Everybody", None), ("age > 50", "age > 50")):
        expected = outlook.average(rule)
        assert table.loc[group].loc[expected.index, expected.columns].to_numpy() == pytest.approx(
            expected.to_numpy()
        )
    assert set(table["variation_p_value"]) == {outlook.variation().p_value}
    assert status == 0 and "The trial shows that Therapy helps on average" in notes


@pytest.mark.parametrize("inputs", [(), ("--inputs", "age")])
def test_each_new_patients_outlook_is_pythons(cli, inputs):
    out = cli("outlook", "trial.csv", *FLAGS, "--good", "<= 5", "--new", "new.csv", *inputs)[1]
    trial = Trial.from_frame(FRAME, "clinic", "arm", "pain", ["age", "sex"])
    outlook = Outlook("<= 5").fit(trial, inputs[1:] or None)
    expected = outlook.predict(FRAME.head(3)).assign(gain_lower=outlook.gain(FRAME.head(3))["lower"])
    table = pd.read_csv(io.StringIO(out))
    assert table[expected.columns].to_numpy() == pytest.approx(expected.to_numpy())
    assert list(table["patient"]) == list(FRAME["id"][:3])


@pytest.mark.parametrize(
    ("flags", "words"),
    [(("--design", "observational"), "randomized trials only"), (("--good", "low"), "cannot be")],
)
def test_refusals(cli, flags, words):
    status, out, notes = cli("outlook", "trial.csv", *FLAGS, *flags)
    assert (status, out) == (2, "") and words in notes


def test_an_export_carries_what_the_screen_says(cli):
    FRAME.head(4).to_csv("old.csv", index=False)
    _, out, notes = cli("analyze", "trial.csv", *FLAGS, "--new", "old.csv", "--assignment", "randomized")
    table = pd.read_csv(io.StringIO(out))
    assert "No guarantee applies" in notes and "chosen automatically, calibrated on every cluster" in notes
    assert set(table["guarantee"]) == {0} and set(table["method"]) == {"tilt"}
    assert table["warning"].str.contains("Not new, but in the trial").all()
