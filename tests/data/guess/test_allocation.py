import numpy as np
import pandas as pd
import pytest

from crt_conformal.data.guess import guess_roles
from crt_conformal.data.prepare.visits import detect_long

ROW = np.arange(192)
UNIT = ROW // 8
ARM = UNIT % 2
OTHER_HALF = UNIT // 2 % 2
NOISE = np.random.default_rng(0).integers(1, 7, 192)


def table(**columns):
    return pd.DataFrame(columns | {"outcome": np.random.default_rng(1).normal(size=192)})


@pytest.mark.parametrize(
    ("columns", "cluster", "arm"),
    [
        ({"household_id": ROW, "area_id": UNIT, "treatment": ARM}, "area_id", "treatment"),
        ({"hhid": ROW // 2, "EA": UNIT, "treat": ARM}, "EA", "treat"),
        ({"cluster": ROW // 4, "village": UNIT, "district": UNIT // 6, "arm": ARM}, "village", "arm"),
        ({"classid": UNIT, "schoolid": UNIT // 4, "tx": ARM}, "classid", "tx"),
        ({"household": ROW // 2, "q7": UNIT, "arm": ARM}, None, "arm"),
        ({"villages": NOISE, "treatment": ARM}, None, "treatment"),
        ({"n_clinic": NOISE, "cluster_size": UNIT + 20, "treatment": ARM}, None, "treatment"),
        ({"dose": ARM * NOISE, "arm": ARM}, None, "arm"),
        ({"zq": UNIT, "dose": np.where(ARM, NOISE, np.nan), "arm": ARM}, "zq", "arm"),
        ({"patient_id": ROW, "arm": ARM}, None, "arm"),
        ({"id": UNIT, "DistrictId": OTHER_HALF, "A": ARM}, "id", "A"),
        ({"clinic": UNIT, "rural": OTHER_HALF}, "clinic", None),
        ({"clinic": UNIT, "public": OTHER_HALF, "vaccine": ARM}, "clinic", None),
        ({"school": UNIT, "treat1": OTHER_HALF, "treat2": ARM}, "school", None),
        ({"school": UNIT, "treatment_received": ARM * (UNIT > 5), "treatment": ARM}, "school", "treatment"),
        ({"village": UNIT, "sought_treatment": NOISE % 2, "assigned": ARM}, "village", "assigned"),
        ({"village": UNIT, "interviewer": UNIT // 3, "group": ARM}, "village", "group"),
        ({"clinic": UNIT, "period": ROW % 4, "arm": ROW % 4 > UNIT % 3}, "clinic", "arm"),
    ],
)
def test_the_cluster_and_arm_are_right_or_open(columns, cluster, arm):
    for frame in (table(**columns), table(**columns).iloc[::-1, ::-1]):
        roles = guess_roles(frame)
        assert (roles.cluster, roles.arm, roles.rows_are_clusters) == (cluster, arm, False)


@pytest.mark.parametrize("name", ["pair_id", "matched_pair", "PairNo"])
def test_matched_rows_are_clusters_and_not_visits(name):
    frame = table(**{name: ROW // 2}, grade=ROW // 48, treatment=ROW % 2)
    roles = guess_roles(frame)
    assert detect_long(frame) is None
    assert (roles.cluster, roles.arm, roles.patient, roles.pair) == (None, "treatment", None, name)
    assert roles.rows_are_clusters


def test_pairs_survive_a_set_of_three_and_a_lost_partner():
    frame = table(site=UNIT, pair=np.minimum(UNIT // 2, 10), arm=ARM)[(UNIT != 0) & (UNIT != 23)]
    roles = guess_roles(frame)
    assert (roles.cluster, roles.pair) == ("site", "pair")
