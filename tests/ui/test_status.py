"""The question about a status column."""

from streamlit.testing.v1 import AppTest

from crt_conformal.analysis.settings import Mapping
from tests.analysis.test_events import CAUSE, opened, with_status


def screen():
    import streamlit as st

    from crt_conformal.ui.setup import status

    st.session_state["answered"] = status.ask(st.session_state["analysis"])


def asked(column, codes):
    app = AppTest.from_function(screen, default_timeout=60)
    analysis = opened(with_status(column, codes), Mapping("clinic", "arm", column, per="days"))
    app.session_state["analysis"] = analysis
    return app.run(), analysis


def test_it_shows_the_counts_proposes_no_event_and_then_proposes_death_as_competing():
    app, analysis = asked("status", ("Censored", "Readmitted", "Died"))
    assert app.radio[0].value is None and not app.session_state["answered"]
    assert f"` Readmitted ` ({(CAUSE == 1).sum()} rows)" in app.radio[0].options
    app.radio[0].set_value("Readmitted").run()
    assert app.session_state["answered"] and app.multiselect[0].value == ["Died"]
    assert analysis.trial.competing.sum() == (CAUSE == 2).sum()


def test_it_proposes_zero_in_a_censoring_flag():
    app, _ = asked("CNSR", (1, 0, 1))
    assert app.radio[0].value == "0" and app.session_state["answered"] and not app.multiselect


def test_codes_can_be_declared_numbers_of_events():
    app, analysis = asked("status", (0, 1, 2))
    app.radio[0].set_value("").run()
    sample = analysis.trial.sample
    assert app.session_state["answered"] and round(sample.outcome @ sample.exposure) == CAUSE.sum()
