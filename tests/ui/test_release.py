from types import SimpleNamespace

import pytest
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager

from crt_conformal.ui import release
from tests.trials import analysis_of, small_trial
from tests.ui.test_screens import go, press, start, upload, words

CONTENT = small_trial().to_csv(index=False).encode()
WARNING = "stay in this computer's memory"


@pytest.fixture
def stores(monkeypatch):
    """Streamlit's stores of uploaded files that were given one."""
    found, add_file = [], MemoryUploadedFileManager.add_file

    def note_and_add(store, *arguments, **options):
        found.append(store)
        add_file(store, *arguments, **options)

    monkeypatch.setattr(MemoryUploadedFileManager, "add_file", note_and_add)
    return found


def held(stores):
    return [file.name for store in stores for files in store.file_storage.values() for file in files.values()]


def test_streamlit_keeps_no_copy_of_an_upload(stores, caplog):
    app = upload(start(), "trial.csv", CONTENT)
    assert app.session_state["workspace"].analysis.source.content == CONTENT
    assert stores and held(stores) == []
    assert WARNING not in words(app) + caplog.text


@pytest.mark.parametrize("change", ["renamed", "other arguments", "does nothing"])
def test_an_upload_that_stays_is_warned_of_and_still_opens(change, stores, monkeypatch, caplog):
    removers = {"renamed": property(lambda store: store.moved), "other arguments": lambda store: None}
    monkeypatch.setattr(MemoryUploadedFileManager, "remove_file", removers.get(change, lambda *_: None))
    app = upload(start(), "trial.csv", CONTENT)
    assert held(stores) == ["trial.csv"] and app.session_state["workspace"].analysis
    assert WARNING in words(app) and WARNING in caplog.text


@pytest.mark.parametrize("has_moved", [False, True])
def test_closing_warns_only_if_the_earlier_screens_cannot_be_released(has_moved, monkeypatch, caplog):
    if has_moved:
        monkeypatch.setattr(release, "get_script_run_ctx", SimpleNamespace)
    app = press(go(start(analysis_of(small_trial())), "start"), "Close the analysis")
    assert (WARNING in words(app), WARNING in caplog.text) == (has_moved, has_moved)
