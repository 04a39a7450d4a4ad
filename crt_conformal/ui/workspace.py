"""Everything that one browser tab is working on. Widgets only mirror it, so they cannot go stale."""

from collections.abc import Hashable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any
from weakref import ref

import streamlit as st

if TYPE_CHECKING:  # the Start screen must not wait for the engine's libraries
    from crt_conformal.analysis.analysis import Analysis, Source
    from crt_conformal.analysis.settings import Settings
    from crt_conformal.data.errors import InputError
    from crt_conformal.ui.reporting.jobs import CheckJob


@dataclass(frozen=True)
class SetAside:
    """The set-up of a file that was replaced. It does not keep the file's data."""

    name: str
    source: "ref[Source]"
    settings: "Settings"


@dataclass(eq=False)
class Workspace:
    analysis: "Analysis | None" = None
    confirmed: Hashable = None
    choices: dict[str, Any] = field(default_factory=dict)  # each screen's own; a new file clears them
    unread: "tuple[Analysis, InputError] | None" = None  # a file that did not open, and why
    template: "Settings | None" = None  # from a settings-only file, waiting for its data
    set_aside: dict[Hashable, SetAside] = field(default_factory=dict)  # by a table's headings
    notices: list[str] = field(default_factory=list)  # shown once
    destination: str | None = None  # a screen that a callback asked for
    jobs: "list[CheckJob]" = field(default_factory=list)  # the newest last
    session: str | None = None  # Streamlit's name for the tab's connection
    has_let_go: bool = False  # of an analysis that widgets may still hold

    @property
    def is_ready(self) -> bool:
        return self.analysis is not None and self.confirmed == self.analysis.trial_key

    def confirm(self) -> None:
        self.confirmed = self.analysis and self.analysis.trial_key
        self.choices.pop("reminder", None)

    def replace_analysis(self, analysis: "Analysis | None") -> None:
        for job in self.jobs:
            job.stop()
        self.has_let_go |= self.analysis is not None
        self.analysis, self.choices, self.jobs = analysis, {}, []
        self.confirmed = self.unread = self.template = None

    def close(self) -> None:
        self.replace_analysis(None)
        self.set_aside = {}

    def duplicate(self) -> "Workspace":
        """The same work for another tab, with no job and nothing that either could change for the other."""
        choices = {
            key: value.separate() if hasattr(value, "separate") else copy(value)
            for key, value in self.choices.items()
        }
        analysis = self.analysis and self.analysis.separate()
        return replace(
            self,
            analysis=analysis,
            choices=choices,
            unread=None,
            set_aside=dict(self.set_aside),
            notices=[],
            jobs=[],
        )


def workspace() -> Workspace:
    return st.session_state.setdefault("workspace", Workspace())
