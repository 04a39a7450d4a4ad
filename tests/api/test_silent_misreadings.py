"""Files that could be misread without a word. Each must get a warning or a refusal that names the remedy."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from benchmarks.power_designs import SteppedWedge
from crt_conformal import InputError, analyze

pytestmark = pytest.mark.filterwarnings("ignore::crt_conformal.ThreatWarning")
ROLES = {"cluster": "cluster", "arm": "arm"}


def followed():
    """Ends by the event (0), a competing event (1) or censoring (2), all spread over the same times."""
    cluster = np.repeat(np.arange(20), 20)
    times = np.random.default_rng(1).exponential([[300], [500], [350]], (3, len(cluster)))
    frame = pd.DataFrame({"cluster": cluster, "arm": cluster % 2, "days": np.ceil(times.min(axis=0))})
    return frame, times.argmin(axis=0)


def warned(result):
    return " ".join(note for note in result.notes if getattr(note, "severity", 0))


@pytest.mark.parametrize("name", ["oscens", "censflag", "CNSRFL", "no_event"])
def test_a_name_with_censoring_inside_it_is_doubted(name):
    frame, end = followed()
    result = analyze(frame.assign(**{name: 1 * (end > 0)}), outcome=name, per="days", **ROLES)
    assert "may mean no event" in warned(result)


def test_no_longer_something_is_not_taken_for_no_event():
    frame, end = followed()
    frame["state"] = np.where(end == 0, "No longer alive", "In study")
    with pytest.raises(InputError, match="not evident which value"):
        analyze(frame, outcome="state", per="days", **ROLES)


def test_codes_under_the_name_of_a_count_are_not_added_up_in_silence():
    frame, end = followed()
    assert "If they are codes" in warned(
        analyze(frame.assign(events=end), outcome="events", per="days", **ROLES)
    )


def test_a_horizon_without_a_follow_up_time_is_said_to_be_unused():
    frame, end = followed()
    assert "horizon 30 is not used" in warned(
        analyze(frame.assign(y=1 * (end == 0)), outcome="y", horizon=30, **ROLES)
    )


def test_a_misspelt_competing_event_is_refused_though_rows_are_left_out():
    frame, end = followed()
    frame["status"] = np.array(["Readmitted", "Transplant", "Censored"])[end]
    given = {"event": "Readmitted", "competing": "Transplnt", "rows": "days > 1"}
    with pytest.raises(InputError, match="Transplnt"):
        analyze(frame, outcome="status", per="days", **given, **ROLES)


def rounds(labels):
    frame = followed()[0].assign(y=np.cos(np.arange(400)))
    return frame.assign(enquete=np.tile(labels, 200)).drop(columns="days").sample(frac=1, random_state=0)


def test_the_order_of_the_rows_never_picks_the_round():
    frame = rounds(["dry", "wet"])
    with pytest.raises(InputError, match="which period came last"):
        analyze(frame, outcome="y", time="enquete", **ROLES)
    for rows in (frame, frame[::-1]):
        result = analyze(rows, outcome="y", time="enquete", baseline="wet", **ROLES)
        assert set(result.trial.frame.enquete) == {"dry"}


def test_shuffled_rounds_numbered_from_1_are_pointed_out():
    assert "enquete" in warned(analyze(rounds([1, 2]), outcome="y", **ROLES))


def test_a_wedge_whose_arms_are_not_evident_is_asked_for_them():
    frame = SteppedWedge().patients(np.random.default_rng(0))
    with pytest.raises(InputError, match="treated") as refusal:
        analyze(frame.assign(arm=frame.arm + 1), outcome="y", time="period", **ROLES)
    assert "correct those rows" not in str(refusal.value)


@pytest.mark.parametrize("name", ["analyze", "plot_intervals"])
def test_a_public_name_can_be_the_first_thing_that_is_imported(name):
    subprocess.run([sys.executable, "-c", f"from crt_conformal import {name}"], check=True)
