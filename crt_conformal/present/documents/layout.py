"""What the PDF and the Word file share: the numbers of tables and figures, and the widths of columns."""

from collections import Counter
from dataclasses import replace

import numpy as np

from crt_conformal.present.charts.drawing import letters
from crt_conformal.present.paper.blocks import INDENT, Block, Figure, TableBlock, Text

ROOM = 487.0  # points between the margins of an A4 page
LONGEST_WORD = 18  # in a table, a longer one may be broken
MOST_UNBROKEN = 26  # rows; a longer table may run on to the next page
FEWEST_TOGETHER = 3  # rows of a table that stand on either side of a page break
_SIZE, _SMALLEST_SIZE = 7.8, 6.8  # of a table's font, in points
_LETTER = 0.63  # a letter's width, as a share of the font's size
_PADDING = 10.0  # points beside a cell's text
_LONGEST_LINE, _SHORT_CELL = 110, 22


def numbered(blocks: list[Block]) -> list[Block]:
    """The blocks with a number before each title, and with names such as "Table 2" in `Text.see`.

    A reference to something that this report does not have is dropped.
    """
    counts: Counter[str] = Counter()
    names: dict[str, list[str]] = {}
    found: list[Block] = []
    for block in blocks:
        if isinstance(block, TableBlock | Figure) and block.title:
            kind = "Table" if isinstance(block, TableBlock) else "Figure"
            counts[kind] += 1
            name = f"{kind} {counts[kind]}"
            names.setdefault(block.key, []).append(name)
            found.append(replace(block, title=f"{name}. {block.title}"))
        else:
            found.append(block)
    for place, block in enumerate(found):
        if isinstance(block, Text):
            cited = [name for key in block.see for name in names.get(key, [])]
            found[place] = replace(block, see=tuple(sorted(cited, key=lambda name: name.startswith("Table"))))
    return found


def references(names: tuple[str, ...]) -> list[str]:
    """The pieces of " See Table 2 and Figure 3.", with each name a piece of its own."""
    pieces: list[str] = []
    for place, name in enumerate(names):
        if place == 0:
            pieces.append(" See ")
        else:
            pieces.append(" and " if place == len(names) - 1 else ", ")
        pieces.append(name)
    return [*pieces, "."] if pieces else []


def stays_with_next(table: TableBlock) -> list[bool]:
    """For each row of the body, whether a page must not end after it. The last stays with the note."""
    count = len(table.rows)

    def stays(place: int) -> bool:
        if place == count - 1:
            return bool(table.note)
        is_near_an_end = place < FEWEST_TOGETHER - 1 or place >= count - FEWEST_TOGETHER
        is_heading = len(table.rows[place]) < len(table.header)
        has_parts = table.rows[place + 1][0].startswith(INDENT)
        return count <= MOST_UNBROKEN or is_near_an_end or is_heading or has_parts

    return [stays(place) for place in range(count)]


def fitted(table: TableBlock) -> tuple[list[float], float]:
    """Each column's share of the page's width, and a size of font at which no word overflows its cell."""
    body = [row for row in table.rows if len(row) == len(table.header)]
    columns = [
        [line for row in body for line in row[place].split("\n")] for place in range(len(table.header))
    ]
    # Room is given first to whole words, then to figures with their intervals, and then to longer lines.
    words = np.array(
        [
            max(_longest([word for line in lines for word in line.split()], LONGEST_WORD + 2),
                1.15 * _longest(name.split(), LONGEST_WORD + 2))
            for name, lines in zip(table.header, columns, strict=True)
        ]
    )  # fmt: skip
    short = np.maximum(words, [_longest(lines, _SHORT_CELL) for lines in columns])
    whole = np.maximum(short, [_longest(lines, _LONGEST_LINE) for lines in columns])
    whole = np.maximum(whole, [1.15 * _longest(name.split("\n"), _SHORT_CELL) for name in table.header])
    text_room = ROOM - _PADDING * len(columns)
    size = min(
        _SIZE, max(_SMALLEST_SIZE, text_room / (_LETTER * short.sum())), text_room / (_LETTER * words.sum())
    )
    widths, spare = words, text_room / (_LETTER * size) - words.sum()
    for wanted in (short, whole):
        given = min(spare, (wanted - widths).sum())
        widths = widths + (wanted - widths) * given / max((wanted - widths).sum(), 1e-9)
        spare -= given
    points = (widths + spare / len(widths)) * _LETTER * size + _PADDING
    return (points / points.sum()).tolist(), round(float(size), 2)


def _longest(texts: list[str], most: float) -> float:
    return min(most, max([1.0, *map(letters, set(texts))]))
