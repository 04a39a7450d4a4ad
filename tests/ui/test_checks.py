from tests.trials import analysis_of, small_trial
from tests.ui.test_screens import go, start, words


def test_the_screen_opens_with_its_warnings_and_what_it_cannot_see():
    said = words(go(start(analysis_of(small_trial(8))), "checks"))
    assert "too few clusters for the usual alpha" in said and said.count("Every check can pass") == 1


def test_the_calibration_needs_no_button_and_follows_the_good_result():
    analysis = analysis_of(small_trial(60, 8))
    analysis.change("display", good="")
    app = go(start(analysis), "checks")
    assert "no chances to check" in words(app) and not app.main.get("bidi_component")
    analysis.change("display", good="<= 5")
    assert "Passed: good results" in words(app.run()) and len(app.main.get("bidi_component")) == 1


def test_seeds_are_asked_for_only_with_a_random_split():
    analysis = analysis_of(small_trial())
    app = go(start(analysis), "checks")
    assert "Seeds" not in [box.label for box in app.number_input]
    analysis.change("model", method="split")
    app.run().number_input(key="seeds").set_value(4).run().button(key="run sensitivity").click().run()
    for job in app.session_state["workspace"].jobs:
        job.thread.join()
    assert "4 seeds" in words(app.run())
