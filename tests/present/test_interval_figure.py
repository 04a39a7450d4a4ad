import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from crt_conformal import plot_intervals
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.setup import subgroups
from crt_conformal.locations import ASSETS
from crt_conformal.present.charts import palette
from crt_conformal.present.charts.interactive import as_json, figure
from crt_conformal.present.charts.static import render
from crt_conformal.present.conformal.interval_figure import caption, interval_figure, steady_reach, trial_view
from tests.trials import analysis_of, small_trial


@pytest.fixture(scope="module")
def trial():
    return analysis_of(small_trial(size=6))


def lines(drawn):
    """Each panel's lower and upper ends."""
    return [(np.array(each.base), np.add(each.base, each.y)) for each in drawn.data if each.type == "bar"]


def test_both_panels_draw_the_tables_own_ends_on_one_axis(trial):
    clusters, patients = (trial.intervals(level, None) for level in trial.levels)
    drawn = figure(interval_figure(trial, "Site 5"))
    left, right = lines(drawn)
    ordered = clusters.sort_values("estimate")
    assert np.allclose(left, [ordered["lower"], ordered["upper"]])
    own, members = (table[table["cluster"] == "Site 5"] for table in (clusters, patients))
    assert np.allclose(right, [[*own[end], *members[end]] for end in ("lower", "upper")])
    assert drawn.layout.yaxis2.matches == "y" and drawn.layout.yaxis.range == drawn.layout.yaxis2.range


def test_python_the_screen_and_a_document_get_one_figure(trial):
    tables, chart = [trial.intervals(level, None) for level in trial.levels], interval_figure(trial)
    public = json.loads(plot_intervals(*tables, trial=trial.trial).to_json())
    on_screen = json.loads(as_json(chart))
    assert public["data"] == on_screen["data"]
    assert public["layout"]["annotations"] == on_screen["layout"]["annotations"]
    texts = list(ElementTree.fromstring(render(chart, "svg")).itertext())
    assert {"Each cluster", chart.patients.title, "Its 6 patients"} <= set(texts)
    assert "at 90%" in caption(trial) and chart.patients.title.split(":")[0] in caption(trial)


def test_the_line_under_the_figure_counts_what_is_drawn(trial):
    view = trial_view(trial)
    (lower, upper), _ = lines(figure(view.figure))
    assert (upper < 0).any() and not (lower > 0).any()
    tally = f"{(upper < 0).sum()} of 24 clusters lie on the benefit side; up to about 3 may miss."
    assert view.summary(trial) == f"90% intervals. {tally}"


def test_the_axis_and_the_chosen_cluster_stand_still_while_alpha_grows(trial):
    wider = trial.copy()
    wider.change("display", alpha=0.3)
    first, second = (replace(trial_view(each), reach=steady_reach(each)) for each in (trial, wider))
    assert first.figure.clusters.limit == second.figure.clusters.limit and first.name == second.name


def test_a_subgroup_of_patients_is_shown_alone(trial):
    analysis = trial.separate()
    subgroups.add(analysis, NamedSubgroup("Older", "age >= 55"))
    view, frame = trial_view(analysis), analysis.frame
    older = frame[frame["age"] >= 55].set_index("id")["clinic"]
    left, right = view.figure.panels
    assert sorted(left.labels) == sorted(older.index) and "Older" in left.title
    assert (
        right.labels
        == list(older.index[older == view.name])
        == left.labels[left.shaded[0] : left.shaded[1] + 1]
    )
    assert [view.cluster_at(row) for row in range(len(older))] == list(older[left.labels])
    assert [view.patient_at(row) for row in range(len(right.labels))] == right.labels
    assert "mean" not in left.value_title and "on each patient in the subgroup “Older”" in caption(analysis)


def test_a_yes_no_outcomes_patients_are_counted_and_get_no_verdict():
    frame = small_trial(size=20)
    view = trial_view(analysis_of(frame.assign(pain=np.where(frame["pain"] > 5, "yes", "no"))))
    right = view.figure.patients
    assert sum(map(int, right.tick_names)) == 20 and not view.figure.shares_axis
    assert set(map(right.colour, right.side)) == {palette.NOT_CLEAR}
    ends = view.members.table.set_index("name")[["lower", "upper"]]
    for row, drawn in enumerate(zip(right.lower, right.upper, strict=True)):
        assert tuple(ends.loc[view.patient_at(row)]) == drawn


def test_totals_and_patients_get_an_axis_each(trial):
    analysis = trial.copy()
    analysis.change("display", summary="total")
    chart = interval_figure(analysis)
    assert not chart.shares_axis and "total" in chart.clusters.value_title
    assert chart.patients.lower[0] == pytest.approx(chart.clusters.lower[chart.clusters.chosen] / 6)


@pytest.mark.parametrize(
    ("better", "below", "above"),
    [
        ("lower", palette.BETTER, palette.WORSE),
        ("higher", palette.WORSE, palette.BETTER),
        (None, palette.DIFFERENT, palette.DIFFERENT),
    ],
)
def test_a_colour_follows_the_better_direction(trial, better, below, above):
    chart = replace(interval_figure(trial).clusters, better=better)
    assert [chart.colour(side) for side in ("below", "open", "above")] == [below, palette.NOT_CLEAR, above]


def test_the_style_sheet_gives_the_verdict_the_palettes_colours():
    tones = dict(re.findall(r"verdict-(\w+) \{ --tone: (#\w+)", (ASSETS / "style.css").read_text("utf-8")))
    assert tones == {"better": palette.BETTER, "worse": palette.WORSE, "different": palette.DIFFERENT}
