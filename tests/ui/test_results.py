import json
from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import Further, OutcomeSettings
from crt_conformal.data.errors import InputError, without_hints
from tests.trials import analysis_of, small_trial
from tests.ui.test_screens import go, open_tab, press, start, words


def results(analysis):
    app = go(start(analysis), "results")
    assert not app.error and not app.exception, words(app)
    return app


def tab(app, name):
    app = open_tab(app, name).run()
    assert not app.error and not app.exception, words(app)
    return words(app) + " ".join(each.proto.body for each in app.main.get("html"))


def panels(app):
    """What a screen reader is told of each panel of the figure."""
    (figure,) = [each.proto for each in app.get("bidi_component") if each.proto.component_name == "figure"]
    return json.loads(figure.json)["panels"]


def menus(app):
    return [each.label for each in app.main.selectbox]


def test_only_the_comparison_that_is_switched_to_is_fitted(monkeypatch):
    analysis = analysis_of(small_trial().assign(sleep=lambda rows: 10 - rows["pain"] + rows.index % 3))
    assert "Comparison" not in menus(results(analysis))
    analysis.settings = replace(analysis.settings, further=Further((OutcomeSettings("sleep", "higher"),)))
    fitted, model = set(), Analysis.model

    def noted(self, *arguments, lazy=False):
        fitted.update([] if lazy else [self.trial.outcome])
        return model(self, *arguments, lazy=lazy)

    monkeypatch.setattr(Analysis, "model", noted)
    app = results(analysis)
    assert "There are 2 comparisons" in tab(app, "Outcomes") and fitted == {"pain"}
    open_tab(app, "Intervals").selectbox(key="comparison").set_value(1).run()
    assert "Mean pain was" in app.text[1].value and ", mean sleep could" in words(app)
    assert go(app, "new_clinic").selectbox(key="comparison").value == 1


def test_the_verdict_does_not_wait_for_the_fit(monkeypatch):
    def refuse(*arguments, **options):
        raise InputError("No fit.")

    monkeypatch.setattr(Analysis, "model", refuse)
    app = go(start(analysis_of(small_trial())), "results")
    assert "shows that Therapy helps" in words(app) and "No fit" in app.error[0].value


def test_a_harmed_kind_is_named_and_one_click_away():
    frame = small_trial(60)
    rural = frame.index // 8 % 3 == 0
    frame = frame.assign(
        sex=np.where(rural, "F", "M"), pain=frame["pain"] + 2 * (rural & (frame["arm"] == "Therapy"))
    )
    app = results(analysis_of(frame))
    assert "an average over all kinds" in words(app) and "worst expected effect, Therapy does harm" in words(
        app
    )
    assert "Suggested by the results" in tab(app, "Subgroups")
    assert len(panels(press(open_tab(app, "Subgroups"), "` Sex: F"))[0]["rows"]) == 20
    assert "higher with Therapy" in next(each.value for each in app.text if "In the subgroup" in each.value)
    assert "Of 60 cluster intervals" in words(app.selectbox(key="subgroup").set_value("").run())


def test_too_small_an_alpha_names_one_that_works_once():
    app = results(analysis_of(small_trial())).slider(key="alpha").set_value(0.01).run()
    assert words(app).count("0.08") == 1 and "times in 100" not in words(app)  # 1 / 13, rounded up
    assert "at least 92 times in 100" in words(press(app, "Use that alpha")) and not app.warning


def test_a_migrated_file_offers_todays_default():
    analysis = analysis_of(small_trial())
    analysis.change("model", method="shift", was_automatic=True)
    app = results(analysis)
    assert "earlier default" in words(app) and "shifted conformal" in words(app)
    assert "earlier default" not in words(press(app, "Use today's")) and "chosen automatically" in words(app)


def test_dropout_reaches_results_once_with_its_tipping_point():
    frame = small_trial(size=6)
    app = results(analysis_of(frame.assign(pain=frame["pain"].mask(frame.index % 6 == 0))))
    assert words(app).count("The outcome is missing for 17%") == 1 and "lost from Therapy" not in words(app)
    assert "the 12 lost from Therapy" in tab(app, "Sensitivity")


def test_an_event_with_its_follow_up_time_gives_no_patient_an_interval():
    frame = small_trial(size=12)
    frame = frame.assign(pain=(frame["pain"] > 6).astype(int), years=frame["age"] / 7)
    app = results(analysis_of(frame, per="years"))
    assert "Single patients get no interval" in words(app) and len(panels(app)) == 1
    assert "per 1,000 person-years" in words(app)


def test_a_stepped_wedge_keeps_its_verdict_whichever_period_is_chosen():
    first, periods = small_trial(), []
    step = np.array([1, 2, 2, 2, 3, 3])[first.index // 4 % 6]
    for period in range(4):
        arm = np.where(step <= period, "Therapy", "Usual care")
        pain = small_trial(seed=period)["pain"] + first.index // 4 % 2 - (step <= period)
        periods.append(first.assign(id=first["id"] + f"-{period}", period=period, arm=arm, pain=pain))
    app = results(analysis_of(pd.concat(periods), time="period", treated="Therapy"))
    verdict, outcomes = app.text[1].value, tab(app, "Outcomes")
    assert "mean over the 2 periods" in outcomes and "Time on treatment" in outcomes
    assert "Not compared in period 3: every cluster is treated" in outcomes
    open_tab(app, "Intervals").selectbox(key="period").set_value("1").run()
    assert app.text[1].value == verdict and "intervals for period 1 alone" in words(app)
    assert "The period “1” has too few clusters" in words(app) and "at least 80 times in 100" in words(app)


def test_a_tab_is_worked_out_only_when_it_is_opened(monkeypatch):
    asked = []
    monkeypatch.setattr("crt_conformal.present.verdict.subgroup_effects.forest", asked.append)
    app = results(analysis_of(small_trial())).slider(key="alpha").set_value(0.2).run()
    assert not asked
    tab(app, "Subgroups")
    assert len(asked) == 1


def test_a_long_warning_takes_one_line_and_unfolds_to_the_whole():
    frame = small_trial().assign(sex=lambda rows: (rows["arm"] == "Therapy") * 5 + rows["age"] / 100)
    analysis = analysis_of(frame)
    (threat,), (fold,) = analysis.threats, results(analysis).expander
    line = fold.label.strip("` …")
    assert threat.startswith(line) and len(line) <= 140 < len(threat)
    assert without_hints(threat) in fold.warning[0].value
