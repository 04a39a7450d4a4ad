import gc
import weakref
from threading import Event

import pytest

from crt_conformal.analysis.results.comparisons import shown
from crt_conformal.analysis.settings import OutcomeSettings
from crt_conformal.ui.reporting import jobs
from crt_conformal.ui.restore import taken_from
from crt_conformal.ui.workspace import Workspace
from tests.trials import analysis_of, small_trial
from tests.ui.test_data_steps import csv, opened
from tests.ui.test_screens import go, press, start, upload, words


@pytest.fixture
def endless(monkeypatch):
    """Every check runs until it is stopped."""
    over = Event()

    def run(analysis, name, repeats, progress):
        while not over.wait(0.01):
            progress(0, 1)

    monkeypatch.setattr(jobs, "run_check", run)
    yield
    over.set()


@pytest.mark.parametrize("how", ["close", "another file"])
def test_the_data_are_let_go_with_a_check_still_running(endless, how):
    app = upload(start(), "first.csv", csv(small_trial()))
    current = app.session_state["workspace"]
    current.analysis.remap(outcome="pain")
    current.analysis.change("model", learner="linear")
    current.confirm()
    for screen in ("columns", "results", "checks", "report", "data"):
        assert [each.value for each in go(app, screen).error] == []
    held = [weakref.ref(each) for each in (current.analysis.source, current.analysis.trial.frame)]
    job = jobs.CheckJob(current.analysis, "hold-out", 2)
    current.jobs.append(job)
    if how == "close":
        press(go(app, "start"), "Close the analysis")
    else:
        upload(app, "second.csv", csv(small_trial(seed=1)))
    job.thread.join(30)
    gc.collect()
    assert not job.thread.is_alive() and [each() is None for each in held] == [True, True]


@pytest.mark.parametrize("is_duplicate", [True, False])
def test_two_tabs_share_no_job_and_no_result(endless, is_duplicate):
    first = Workspace(analysis_of(small_trial()), choices={"ticks": {"age": True}})
    job = jobs.CheckJob(first.analysis, "hold-out", 2)
    first.jobs.append(job)
    results = first.analysis.checks
    second = taken_from(first, is_duplicate)
    owner, other = (first, second) if is_duplicate else (second, first)
    assert owner.jobs == [job] and other.jobs == [] and owner.analysis.checks is results
    results["width"] = second.choices["ticks"]["age"] = False
    assert not other.analysis.checks and first.choices["ticks"] == {"age": True}
    other.close()
    assert job.is_running


def test_each_comparison_has_its_own_jobs_and_results():
    whole = analysis_of(small_trial().assign(sleep=lambda frame: frame["pain"].to_numpy()[::-1]))
    whole.change("further", outcomes=(OutcomeSettings("sleep"),))
    whole.change("display", comparison=1)
    running = [jobs.CheckJob(shown(whole), "width", 2)]
    running[0].thread.join()
    assert "width" in shown(whole).checks and not whole.checks
    whole.change("display", comparison=0)
    jobs.drop_stale(running, whole)
    assert len(running) == 1 and jobs.latest(running, whole, "width") is None
    whole.change("further", outcomes=())
    jobs.drop_stale(running, whole)
    assert running == []


def test_a_column_is_defined_from_menus_and_removed():
    app = upload(start(), "trial.csv", csv(small_trial()))

    def change(widget, value):
        app.session_state["definitions"] = True
        return widget().set_value(value).run() if widget else app.run()

    change(None, None)
    change(lambda: app.selectbox(key="define column"), "pain")
    change(lambda: app.number_input(key="define pain limit"), 5.0)
    assert f"“Yes” in {(small_trial()['pain'] >= 5).sum()} rows" in words(app)
    change(lambda: app.text_input(key="define name"), "age")
    assert "There is already a column “age”" in words(app)
    change(lambda: app.text_input(key="define name"), "severe")
    app.session_state["definitions"] = True
    analysis = opened(press(app, "Add as the outcome"))
    assert analysis.settings.steps.define == ("severe = pain >= 5",) and analysis.trial.outcome == "severe"
    assert opened(press(app, "Remove")).settings.steps.define == ()


def test_the_checks_screen_follows_the_chosen_comparison():
    app = start()
    current, whole = app.session_state["workspace"], analysis_of(small_trial().assign(sleep=range(96)))
    whole.change("further", outcomes=(OutcomeSettings("sleep"),))
    whole.change("display", comparison=1)
    current.replace_analysis(whole)
    current.confirm()
    go(app, "checks").button(key="run width").click().run()
    current.jobs[0].thread.join()
    assert app.run().button(key="run width").label == "Run again" and not whole.checks
    whole.change("display", comparison=0)
    assert app.run().button(key="run width").label == "Run this check"
