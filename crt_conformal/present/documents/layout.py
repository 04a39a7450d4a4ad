"""What the PDF and the Word file share: the numbers of tables and figures, and the widths of columns."""

from collections import Counter
from dataclasses import replace

import numpy as np

from crt_conformal.present.charts.drawing import letters
from crt_conformal.present.views.paper.blocks import Block, Figure, Table

ROOM = 487.0  # points between the margins of an A4 page
_SIZE, _LETTER, _PADDING = (
    7.8,
    0.63,
    10.0,
)  # the font; a letter's width as a share of it; beside a cell's text
LONGEST_WORD = 18  # in a table, a longer one may be broken
MOST_UNBROKEN = 18  # rows; a longer table may run on to the next page
_LONGEST_LINE, _SHORT_CELL = 110, 22


def numbered(blocks: list[Block]) -> list[Block]:
    counts: Counter[str] = Counter()

    def number(block: Block) -> Block:
        if not (isinstance(block, Table | Figure) and block.title):
            return block
        counts[kind := type(block).__name__] += 1
        return replace(block, title=f"{kind} {counts[kind]}. {block.title}")

    return list(map(number, blocks))


def fitted(table: Table) -> tuple[list[float], float]:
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
    size = min(_SIZE, max(6.8, text_room / (_LETTER * short.sum())), text_room / (_LETTER * words.sum()))
    widths, spare = words, text_room / (_LETTER * size) - words.sum()
    for wanted in (short, whole):
        given = min(spare, (wanted - widths).sum())
        widths, spare = widths + (wanted - widths) * given / max((wanted - widths).sum(), 1e-9), spare - given
    points = (widths + spare / len(widths)) * _LETTER * size + _PADDING
    return (points / points.sum()).tolist(), round(float(size), 2)


def _longest(texts: list[str], most: float) -> float:
    return min(most, max([1.0, *map(letters, set(texts))]))
