import pandas as pd

from crt_conformal.analysis.setup import first_guess
from crt_conformal.ui.answers.clinic import EXAMPLE_CLINIC
from tests.trials import analysis_of, small_trial
from tests.ui.test_screens import go, press, start, words


def test_the_example_offers_a_clinic_that_is_not_in_the_trial():
    analysis = first_guess.example()
    app = press(go(start(analysis), "new_clinic"), "Try the example's clinic")
    (name,) = set(pd.read_csv(EXAMPLE_CLINIC)["clinic"])
    assert not app.error and not app.warning and f"For {name}," in words(app)
    assert "now on usual care" in app.expander[0].label


def test_a_real_trial_offers_a_template_and_says_what_its_columns_take():
    app = go(start(analysis_of(small_trial())), "new_clinic")
    assert not [each for each in app.button if "example" in each.label]
    legend = " ".join(each.proto.body for each in app.get("html"))
    assert all(f"<td>{cell}</td>" in legend for cell in ("clinic", "age", "sex", "F, M", "pain"))
