from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import Further, FurtherOutcome
from crt_conformal.data.errors import InputError
from tests.trials import analysis_of, small_trial
from tests.ui.test_screens import go, press, start, words


def results(analysis):
    app = go(start(analysis), "results")
    assert not app.error and not app.exception, words(app)
    return app


def menus(app):
    return [each.label for each in app.main.selectbox]


def test_only_the_comparison_that_is_switched_to_is_fitted(monkeypatch):
    analysis = analysis_of(small_trial().assign(sleep=lambda rows: 10 - rows["pain"] + rows.index % 3))
    assert "Comparison" not in menus(results(analysis))
    analysis.settings = replace(analysis.settings, further=Further((FurtherOutcome("sleep", "higher"),)))
    fitted, model = set(), Analysis.model

    def noted(self, *arguments, lazy=False):
        fitted.update([] if lazy else [self.trial.outcome])
        return model(self, *arguments, lazy=lazy)

    monkeypatch.setattr(Analysis, "model", noted)
    app = results(analysis)
    assert fitted == {"pain"} and "There are 2 comparisons" in words(app)
    app.selectbox(key="comparison").set_value(1).run()
    assert "Mean pain was" in app.text[0].value and "For Site 0, mean sleep could" in words(app)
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
    assert "Of 20 cluster intervals" in words(press(app, "` Sex: F"))
    assert "higher with Therapy" in next(each.value for each in app.text if "In the subgroup" in each.value)
    assert "Of 60 cluster intervals" in words(press(app, "Everybody"))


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
    said = words(results(analysis_of(frame.assign(pain=frame["pain"].mask(frame.index % 6 == 0)))))
    assert said.count("The outcome is missing for 17%") == 1 and "the 12 lost from Therapy" in said


def test_an_event_with_its_follow_up_time_gives_no_patient_an_interval():
    frame = small_trial(size=12)
    frame = frame.assign(pain=(frame["pain"] > 6).astype(int), years=frame["age"] / 7)
    said = words(results(analysis_of(frame, per="years")))
    assert "Single patients get no interval" in said and "patient's bar" not in said
    assert "per 1,000 person-years" in said


def test_a_stepped_wedge_keeps_its_verdict_whichever_period_is_chosen():
    first, periods = small_trial(), []
    step = np.array([1, 2, 2, 2, 3, 3])[first.index // 4 % 6]
    for period in range(4):
        arm = np.where(step <= period, "Therapy", "Usual care")
        pain = small_trial(seed=period)["pain"] + first.index // 4 % 2 - (step <= period)
        periods.append(first.assign(id=first["id"] + f"-{period}", period=period, arm=arm, pain=pain))
    app = results(analysis_of(pd.concat(periods), time="period", treated="Therapy"))
    verdict = app.text[0].value
    assert "mean over 2 periods" in words(
        app
    ) and "Not compared in period 3: every cluster is treated" in words(app)
    app.selectbox(key="period").set_value("1").run()
    assert app.text[0].value == verdict and "are for period 1 alone" in words(app)
    assert "The period “1” has too few clusters" in words(app) and "at least 80 times in 100" in words(app)
