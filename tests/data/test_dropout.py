import numpy as np
import pandas as pd
import pytest

from crt_conformal import Trial
from crt_conformal.data.dropout import Loss, percent
from crt_conformal.data.notes import Severity

CLUSTER, PLACE = np.divmod(np.arange(800), 20)
ARM = CLUSTER % 2


def notes(lost):
    frame = pd.DataFrame({"clinic": CLUSTER, "arm": ARM, "y": np.where(lost, np.nan, PLACE)})
    return [note for note in Trial.from_frame(frame, "clinic", "arm", "y").notes if note.kind == "dropout"]


def test_nothing_is_said_if_nobody_is_lost():
    assert notes(PLACE < 0) == []


@pytest.mark.parametrize(
    ("lost", "severity", "words"),
    [
        (PLACE < 1, Severity.REMARK, "5% in “0” (20 of 400) and 5% in “1” (20 of 400)"),
        (PLACE < 3, Severity.WARNING, "15% in “0” (60 of 400) and 15% in “1” (60 of 400)"),
        (PLACE < 1 + 4 * ARM, Severity.THREAT, "much more often in one arm: 5% in “0” (20 of 400) and 25%"),
        (PLACE < 9, Severity.THREAT, "missing for 45%"),
        (
            np.isin(CLUSTER, [1, 3]),
            Severity.WARNING,
            "0% in “0” (0 of 20) and 10% in “1” (2 of 20): “1” and “3”",
        ),
        (np.isin(CLUSTER, [1, 3, 5, 7, 9]), Severity.THREAT, "Whole clusters were lost"),
    ],
)
def test_the_note_gives_each_arms_share_and_the_assumption(lost, severity, words):
    (note,) = notes(lost)
    assert note.severity == severity and words in note and "assumes that they were lost for reasons" in note


def test_the_error_of_the_gap_is_that_of_the_clusters_shares():
    lost = np.random.default_rng(0).random(800) < CLUSTER / 80
    shares = lost.reshape(40, 20).mean(axis=1)
    expected = np.sqrt(shares[::2].var(ddof=1) / 20 + shares[1::2].var(ddof=1) / 20)
    assert Loss.count(lost, ARM, CLUSTER).gap_error == pytest.approx(expected)


def test_equal_loss_that_varies_by_cluster_is_seldom_called_unequal():
    random, trials = np.random.default_rng(1), 1000
    losses = (random.random(800) < random.beta(0.5, 2.8, 40)[CLUSTER] for _ in range(trials))
    alarms = np.mean([Loss.count(lost, ARM, CLUSTER).is_unequal for lost in losses])
    assert alarms < 0.053 + 3 * np.sqrt(0.05 / trials)  # |t| on 38 degrees of freedom passes 2 this often


def test_a_share_is_not_rounded_to_nobody_or_everybody():
    assert [percent(n, 1000) for n in (0, 1, 999, 1000)] == ["0%", "under 1%", "over 99%", "100%"]
