from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.setup import subgroups
from tests.trials import HOSTILE, analysis_of, hostile_trial
from tests.ui.test_screens import go, start, words


def test_each_part_of_the_paper_is_shown_alone_with_its_text_escaped():
    frame = hostile_trial()
    frame.loc[::9, HOSTILE["pain"]] = None
    analysis = analysis_of(frame, HOSTILE)
    subgroups.add(analysis, NamedSubgroup("<b>Women</b>", "sex == 'F'"), choose=False)
    app = go(start(analysis), "report")
    marks = {
        "Flow": "Flow through the trial",
        "Baseline": "Characteristics at baseline",
        "Outcomes": "Adjusted difference",
        "Subgroups": "&lt;b&gt;Women&lt;/b&gt;",
        "Dropout": "The tipping point",
        "Text": "arXiv:2401.01977",
        "CONSORT": "For the authors to add",
        "To reproduce it": "The report, without the checks",
    }
    for part, mark in marks.items():
        app.segmented_control(key="part of the paper").set_value(part).run()
        html = " ".join(each.proto.body for each in app.get("html"))
        assert not app.exception and "<u>" not in html
        assert [each for each in marks.values() if each in html + words(app)] == [mark]
