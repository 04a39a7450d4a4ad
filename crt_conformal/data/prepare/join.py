"""Adding the columns of a second table. Every row of the first stays, once and in its place."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from crt_conformal.data.arms import value_key
from crt_conformal.data.cells import fold, is_missing, map_distinct, value_codes
from crt_conformal.data.columns import Labels, name_rows
from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.flow import Step, with_step
from crt_conformal.data.identifiers import free_name
from crt_conformal.data.notes import Note, as_note, remark, warning
from crt_conformal.data.prepare.keys import combined, key_columns, key_texts, near_matches

JOIN, SHEET = "join", "sheet"
_UNMATCHED = -1


def join_tables(
    first: pd.DataFrame,
    second: pd.DataFrame,
    on: Sequence[str],
    name: str,
    whole: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """`name` is what messages call the second table. `whole` is the first before rows were left out."""
    match = _Match(first, second, on, name)
    notes = [
        Note(f"In {quote(name)}: {note}", note.kind, note.severity)
        for note in map(as_note, second.attrs.get("notes", ()))
        if note.kind != SHEET
    ]
    notes += match.notes(first if whole is None else whole)
    added: dict[str, pd.Series] = {}
    names: dict[str, str] = {}
    ours = {fold(column): column for column in first.columns}
    for column in second.columns.drop(match.their_columns):
        cells = pd.Series(second[column].array.take(match.rows, allow_fill=True), first.index)
        names[column] = column
        if (twin := ours.get(fold(column))) is not None:
            differing = ~is_missing(cells) & (_values(cells) != _values(first[twin]))
            if not differing.any():
                notes.append(remark(JOIN, f"{quote(twin)} is in both tables, which agree on it."))
                del names[column]
                continue
            names[column] = free_name([*first.columns, *second.columns, *added], f"{column}_joined")
            notes.append(
                warning(
                    JOIN,
                    f"{quote(twin)} is in both tables, and they differ ({name_rows(first, differing)}). Both "
                    f"are kept: the one from {quote(name)} is called {quote(names[column])}.",
                )
            )
        added[names[column]] = cells
    joined = pd.concat([first, pd.DataFrame(added, first.index)], axis=1)
    joined.attrs = dict(first.attrs)
    for kind in ("variable_labels", "value_labels"):
        theirs = {names[old]: label for old, label in second.attrs.get(kind, {}).items() if old in names}
        joined.attrs[kind] = Labels(first.attrs.get(kind, {}) | theirs)
    found = int((match.rows != _UNMATCHED).sum())
    keys = some(map(quote, match.our_columns))
    gained = f"{counted(len(added), 'column')} ({some(map(quote, added))})" if added else "no column"
    notes.insert(0, remark(JOIN, f"Joined {quote(name)} on {keys}, which adds {gained}."))
    return with_step(
        joined, len(first), Step(f"Matched in {name} on {some(match.our_columns)}", found), notes
    )


class _Match:
    """`rows` holds, for each row of the first table, a position in the second or _UNMATCHED."""

    def __init__(self, first: pd.DataFrame, second: pd.DataFrame, on: Sequence[str], name: str) -> None:
        self._first, self._second, self._name = first, second, quote(name)
        pairs = dict(key_columns(first, second, key, self._name) for key in on)
        self.our_columns, self.their_columns = list(pairs), list(pairs.values())
        self._respelt: dict[str, str] = {}
        ours, theirs = [key_texts(first[column]) for column in pairs], []
        for own, column in zip(ours, self.their_columns, strict=True):
            other = key_texts(second[column])
            near = near_matches(own, other)
            self._respelt |= near
            theirs.append(np.array([near.get(text, text) for text in other], dtype=object))
        self._ours, self._theirs = combined(ours), combined(theirs)
        self._repeated = (self._theirs.duplicated(keep=False) & self._theirs.notna()).to_numpy()
        self._refuse_conflicts()
        position = {key: row for row, key in enumerate(self._theirs) if key is not None}
        self.rows = np.array([position.get(key, _UNMATCHED) for key in self._ours], dtype=np.intp)
        if (self.rows == _UNMATCHED).all():
            raise InputError(
                f"No key matches: {some(map(quote, pairs))} holds {_listed(self._ours)}, but in {self._name} "
                f"the keys are {_listed(self._theirs)}. Choose the column that the tables share."
            )

    def notes(self, whole: pd.DataFrame) -> list[Note]:
        notes = []
        if self._respelt:
            alike = some((f"{quote(other)} as {quote(own)}" for other, own in self._respelt.items()), 3)
            notes.append(remark(JOIN, f"Keys were matched despite case, spacing or leading zeros: {alike}."))
        if self._repeated.any():
            notes.append(
                warning(
                    JOIN,
                    f"Keys are repeated in {self._name}: {_listed(self._theirs[self._repeated])} "
                    f"({name_rows(self._second, self._repeated)}). Their rows are identical or not needed, "
                    "so nobody is counted twice.",
                )
            )
        keyless = self._ours.isna().to_numpy()
        unmatched = (self.rows == _UNMATCHED) & ~keyless
        reasons = {f"no match in {self._name} for {_listed(self._ours[unmatched])}": unmatched}
        reasons[f"no key in {some(map(quote, self.our_columns))}"] = keyless
        for reason, rows in reasons.items():
            if rows.any():
                where = name_rows(self._first, rows)
                notes.append(
                    warning(
                        JOIN, f"There is {reason} ({where}). These rows stay, with the new columns empty."
                    )
                )
        everywhere = combined([key_texts(whole[column]) for column in self.our_columns])
        if (unused := (~self._theirs.isin(everywhere) | self._theirs.isna()).to_numpy()).any():
            notes.append(
                warning(
                    JOIN,
                    f"In {self._name} but not in the trial file, and so not analysed: "
                    f"{_listed(self._theirs[unused])} ({name_rows(self._second, unused)}). If these were "
                    "randomized, they are lost to follow-up.",
                )
            )
        return notes

    def _refuse_conflicts(self) -> None:
        needed = self._repeated & self._theirs.isin(self._ours).to_numpy()
        if not needed.any():
            return
        others = self._second[needed].drop(columns=self.their_columns)
        codes = pd.DataFrame(
            [value_codes(cells) for _, cells in others.items()], columns=range(len(others))
        ).T
        keys = self._theirs[needed].reset_index(drop=True)
        versions = keys[~codes.assign(key=keys).duplicated()]
        conflicting = self._theirs.isin(versions[versions.duplicated()]).to_numpy()
        if conflicting.any():
            raise InputError(
                f"Keys are repeated in {self._name}, with different values: "
                f"{_listed(self._theirs[conflicting])} ({name_rows(self._second, conflicting)}). Joining "
                "would count patients twice. Keep one row for each key there, match on a further column, "
                "or open that table first and join this one to it."
            )


def _listed(keys: pd.Series) -> str:
    texts = (" / ".join(key) if isinstance(key, tuple) else key for key in keys.dropna().unique())
    return some(map(quote, texts), 10) or "empty keys"


def _values(cells: pd.Series) -> np.ndarray:
    return map_distinct(cells, value_key, None, object)
