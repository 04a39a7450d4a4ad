"""Everything that one browser tab is working on. Widgets only mirror it, so they cannot go stale."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import streamlit as st

if TYPE_CHECKING:  # the Start screen must not wait for the engine's libraries
    from crt_conformal.analysis.analysis import Analysis, Source
    from crt_conformal.analysis.settings import Settings
    from crt_conformal.data.errors import InputError


@dataclass(eq=False)
class Workspace:
    analysis: "Analysis | None" = None
    confirmed: Hashable = None
    choices: dict[str, Any] = field(default_factory=dict)  # each screen's own; a new file clears them
    unread: "tuple[Analysis, InputError] | None" = None  # a file that did not open, and why
    template: "Settings | None" = None  # from a settings-only file, waiting for its data
    set_aside: "dict[Hashable, tuple[Source, Settings]]" = field(
        default_factory=dict
    )  # by a table's headings
    notices: list[str] = field(default_factory=list)  # shown once
    destination: str | None = None  # a screen that a callback asked for

    @property
    def is_ready(self) -> bool:
        return self.analysis is not None and self.confirmed == self.analysis.trial_key

    def confirm(self) -> None:
        self.confirmed = self.analysis and self.analysis.trial_key
        self.choices.pop("reminder", None)

    def replace_analysis(self, analysis: "Analysis | None") -> None:
        self.analysis, self.choices = analysis, {}
        self.confirmed = self.unread = self.template = None

    def close(self) -> None:
        self.replace_analysis(None)
        self.set_aside = {}


def workspace() -> Workspace:
    return st.session_state.setdefault("workspace", Workspace())
