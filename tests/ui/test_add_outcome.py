import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.ui import screens
from crt_conformal.ui.workspace import Workspace
from tests.trials import analysis_of, small_trial

ROW = np.arange(96)


def script():
    from crt_conformal.ui.setup import add_outcome
    from crt_conformal.ui.workspace import workspace

    add_outcome.show(workspace().analysis)


def chosen(column):
    frame = small_trial().assign(
        falls=ROW % 3, smoker=1 + ROW % 2, job=np.array(["farm", "shop", "home"])[ROW % 3]
    )
    frame["remark"] = [f"seen in room {each}" for each in ROW]
    app = AppTest.from_function(script, default_timeout=60)
    app.session_state["workspace"] = current = Workspace(analysis_of(frame))
    current.analysis.remap(covariates=("age", "sex"))
    current.confirm()
    return app.run().selectbox[0].set_value(column).run(), current


@pytest.mark.parametrize("column", ["falls", "age"])
def test_a_direction_adds_the_outcome_and_the_results_stay(column):
    app, current = chosen(column)
    assert len(comparisons(current.analysis)) == 1
    app.button(key="add as higher").click().run()
    added = comparisons(current.analysis)[1]
    assert (added.outcome, added.analysis.trial.scale.better) == (column, "higher")
    assert current.is_ready and column not in current.analysis.trial.covariates


@pytest.mark.parametrize("column", ["smoker", "job"])
def test_values_whose_meaning_is_not_evident_are_asked_about_on_columns(column):
    app, current = chosen(column)
    (button,) = app.button
    button.click().run()
    assert current.destination == screens.COLUMNS and not current.is_ready
    assert current.analysis.settings.outcomes[1].outcome == column


def test_a_column_that_can_be_no_outcome_is_refused_and_changes_nothing():
    app, current = chosen("remark")
    assert "“remark”" in app.error[0].value and not app.button
    assert current.is_ready and len(current.analysis.settings.outcomes) == 1
