"""The saved analysis: a zip of one JSON manifest and the user's own file. See docs/saved-analysis.md."""

import io
import zipfile
from dataclasses import dataclass, field, replace
from hashlib import sha256
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from crt_conformal import __version__
from crt_conformal.analysis.analysis import LARGEST_ALPHA, Analysis, Source
from crt_conformal.analysis.results.checks import CHECKS, is_sound
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.analysis.settings import Display, OutcomeSettings, Settings
from crt_conformal.conformal.folds import BORROW
from crt_conformal.conformal.guarantee import AUTO, FULL, SHIFT, SPLIT
from crt_conformal.conformal.tables import SUMMARIES
from crt_conformal.data.errors import InputError
from crt_conformal.data.files import MAX_BYTES, ReadOptions
from crt_conformal.data.sample import CLUSTER, LEVELS
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.outlook.design import LOST_CHOICES, WEIGHTINGS

EXTENSION = "crtc"
FORMAT, VERSION = "crt-conformal analysis", 4
_MANIFEST, _DATA, _CATALOGUE, _JOINED = "analysis.json", "data", "catalogue", "joined"
_DAMAGED = (
    "This saved analysis is damaged or incomplete. Ask for a new copy, or start again from the trial file."
)
_ALTERED = (
    "The data in this saved analysis are not those that were saved with it. Ask for a new copy, or open the "
    "trial file that you mean to analyse."
)
EARLIER_DEFAULT = (
    "This analysis was saved with an earlier default method, and keeps it. Today's default is better at "
    "telling apart those whose effects differ."
)
_Checks = dict[str, dict[str, list[Any]]]
_FOREIGN = f"This is not a saved crt-conformal analysis. Choose a .{EXTENSION} file from the Report screen."


@dataclass(frozen=True)
class _Manifest:
    format: str
    version: int
    made_by: str
    settings: Settings
    file_name: str | None = None
    detected: ReadOptions | None = None  # so that a later reader cannot detect something else
    fingerprint: float | None = None
    checks: _Checks = field(default_factory=dict)
    joined_detected: ReadOptions | None = None
    hashes: dict[str, str] | None = None  # of the other members; None before version 3
    further_checks: dict[int, _Checks] = field(default_factory=dict)  # by the comparison's number


@dataclass(frozen=True, eq=False)
class Saved:
    """What a saved file holds, once it is opened."""

    settings: Settings
    analysis: Analysis | None  # None in a settings-only file
    fingerprint: float | None
    is_verified: bool = False  # the data are known to be those that were saved

    def drift_notes(self) -> list[str]:
        """A note if the intervals differ from those that were saved.

        Models are refitted on opening, so other library versions could move the intervals.
        """
        if (
            not self.analysis
            or self.analysis.problem  # it opens all the same, and says what to mend
            or self.fingerprint is None
            or np.isclose(_fingerprint(self.analysis), self.fingerprint, rtol=1e-6)
        ):
            return []
        data = (
            "The data are the same, so the software or its libraries have changed."
            if self.is_verified
            else "Either the software has changed, or the data were altered: compare the file's SHA-256 with "
            "the one in the report."
        )
        if self.analysis.trial.ratio and self.analysis.trial.has_patient_rows and not self.is_verified:
            return [
                "The intervals differ from those that were saved, which were wrong: they averaged each row's "
                "own ratio. A cluster's rate is now its total events over its total time."
            ]
        return [
            f"The intervals differ from those that were saved. {data} To get the saved numbers, install the "
            "versions in the report."
        ]


def save(analysis: Analysis, with_data: bool = True) -> bytes:
    """The bytes of a .crtc file. Without `with_data` it holds the settings alone."""
    display = replace(analysis.settings.display, alpha=analysis.alpha)
    manifest = _Manifest(FORMAT, VERSION, __version__, replace(analysis.settings, display=display))
    members: dict[str, bytes] = {}
    if with_data:
        members = {_DATA: analysis.source.content}
        if analysis.source.catalogue is not None:
            members[_CATALOGUE] = analysis.source.catalogue
        if analysis.settings.steps.join and analysis.source.joined:
            members[_JOINED] = analysis.source.joined.content
        checks = {
            each.number: {name: _columns(table) for name, table in each.analysis.checks.items()}
            for each in comparisons(analysis)
        }
        manifest = replace(
            manifest,
            detected=analysis.table.options,
            file_name=analysis.source.name,
            fingerprint=_fingerprint(analysis),
            checks=checks.pop(0),
            further_checks={number: run for number, run in checks.items() if run},
            hashes=_hashes(members),
            joined_detected=analysis.joined.options if analysis.joined else None,
        )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        written = msgspec.json.format(msgspec.json.encode(manifest))
        for name, content in ({_MANIFEST: written} | members).items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def is_saved(name: str, content: bytes) -> bool:
    """Whether a file is a saved analysis.

    Its name tells, or else its first member's, which follows a zip's 30-byte header.
    """
    return name.lower().endswith(f".{EXTENSION}") or content[30:43] == _MANIFEST.encode()


def load(content: bytes) -> Saved:
    """Open a .crtc file. Raises `InputError` if it is foreign, damaged or altered."""
    if not content.startswith(b"PK"):
        raise InputError(_FOREIGN)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            manifest = _manifest(archive)
            if manifest.file_name is None:
                return Saved(manifest.settings, None, None)
            present = [name for name in (_DATA, _CATALOGUE, _JOINED) if name in archive.namelist()]
            members = {name: _member(archive, name) for name in present}
        if manifest.hashes not in (None, _hashes(members)):
            raise InputError(_ALTERED)
        second = manifest.settings.steps.join
        joined = Source(second, members[_JOINED]) if second else None
        source = Source(manifest.file_name, members[_DATA], members.get(_CATALOGUE), joined)
        analysis = Analysis(source, manifest.settings)
        if manifest.detected:
            analysis.pin_reading(
                manifest.detected, manifest.joined_detected if manifest.settings.steps.joins else None
            )
        _restore_checks(analysis, manifest.checks)
        if manifest.further_checks:
            for each in comparisons(analysis)[1:]:
                _restore_checks(each.analysis, manifest.further_checks.get(each.number, {}))
    except InputError:
        raise
    except Exception as error:  # a broken zip alone can raise a dozen kinds
        raise InputError(_DAMAGED) from error
    return Saved(manifest.settings, analysis, manifest.fingerprint, manifest.hashes is not None)


def _hashes(members: dict[str, bytes]) -> dict[str, str]:
    return {name: sha256(content).hexdigest() for name, content in members.items()}


def _restore_checks(analysis: Analysis, checks: _Checks) -> None:
    for name in CHECKS:
        if name not in checks:
            continue
        analysis.checks[name] = _table(checks[name])
        if not is_sound(name, analysis.checks[name]):
            raise InputError(_DAMAGED)


def _manifest(archive: zipfile.ZipFile) -> _Manifest:
    fields = msgspec.json.decode(_member(archive, _MANIFEST)) if _MANIFEST in archive.namelist() else None
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise InputError(_FOREIGN)
    if type(fields["version"]) is not int or fields["version"] < 1:
        raise InputError(_DAMAGED)
    if fields["version"] > VERSION:
        raise InputError(
            f"This analysis was saved by a newer crt-conformal (format {int(fields['version'])}; this one "
            f"reads up to {VERSION}). Update crt-conformal, and open it again."
        )
    manifest = msgspec.convert(_migrated(fields), _Manifest, str_keys=True)
    lacks_hashes = fields["version"] >= 3 and manifest.file_name is not None and manifest.hashes is None
    if lacks_hashes or not _is_possible(manifest.settings):
        raise InputError(_DAMAGED)
    return manifest


def _is_possible(settings: Settings) -> bool:
    """Whether the choices are valid that nothing else checks, as no screen or flag can get them wrong."""
    display = settings.display
    outcomes: list[Display | OutcomeSettings] = [display, *settings.further.outcomes]
    return (
        (display.alpha is None or 0 < display.alpha < 1)
        and all(each.important is None or each.important >= 0 for each in outcomes)
        and all(each.horizon is None or each.horizon > 0 for each in outcomes)
        and display.average in WEIGHTINGS
        and display.lost in LOST_CHOICES
        and display.summary in SUMMARIES
        and all(each.level in LEVELS for each in settings.subgroups)
    )


def _migrated(fields: dict[str, Any]) -> dict[str, Any]:
    """An older manifest in today's format, with the meaning that it had."""
    if fields["version"] == 1:
        # Version 1 had no steps: whatever stands under that name was ignored.
        fields["settings"]["steps"] = {}
        # Its default was split conformal, which also answered for patients beside full conformal.
        model = {"method": SPLIT} | fields["settings"].get("model", {})
        fields["settings"]["model"] = model | {"split_for_patients": model["method"] == FULL}
    if fields["version"] <= 2:
        fields["settings"]["model"] = _as_it_ran(fields["settings"])
    if fields["version"] <= 3 and fields["settings"].get("mapping", {}).get("time"):
        # A stepped wedge or a crossover was then compared within periods only.
        fields["settings"]["display"] = fields["settings"].get("display", {}) | {"within_periods": True}
    return fields | {"version": VERSION}


def _as_it_ran(settings: dict[str, Any]) -> dict[str, Any]:
    """The model's settings, with the method that a file of version 2 or earlier actually used.

    Version 2's "auto" was the shifted method, unless split was called for. It still is split then.
    """
    model = settings.get("model", {})
    needs_split = (
        model.get("calibration") is not None
        or model.get("training", BORROW) != BORROW
        or settings.get("mapping", {}).get("design") == OBSERVATIONAL
    )
    if model.get("method", AUTO) != AUTO or needs_split:
        return model
    return model | {"method": SHIFT, "was_automatic": True}


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(_DAMAGED)  # the other methods unpack without any limit
    if member.file_size > MAX_BYTES:
        raise InputError(
            f"This saved analysis unpacks to more than {MAX_BYTES / 1e6:,.0f} MB, which is the limit."
        )
    with archive.open(member) as file:
        return file.read(member.file_size + 1)  # a false size must not unpack more than it claims


def _fingerprint(analysis: Analysis) -> float:
    """One number that changes when the clusters' intervals do."""
    table = analysis.model(CLUSTER).trial_intervals(LARGEST_ALPHA, CLUSTER)
    lengths = (table["upper"] - table["lower"]).where(~table["unbounded"], 0)
    return float((table["estimate"].abs() + lengths).mean())


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    """A table as lists, for JSON.

    JSON has no infinity, so an unbounded length is null, like a missing one.
    """
    return {str(name): cells.tolist() for name, cells in table.items()}


def _table(columns: dict[str, list[Any]]) -> pd.DataFrame:
    return pd.DataFrame(
        {name: [np.nan if cell is None else cell for cell in cells] for name, cells in columns.items()}
    )
