"""A part of the report on the screen, with a download for each table and figure."""

from collections.abc import Callable
from functools import partial
from html import escape

import streamlit as st

from crt_conformal.present import exports
from crt_conformal.present.charts.drawing import WIDTH
from crt_conformal.present.charts.flow_diagram import FlowDiagram
from crt_conformal.present.paper.blocks import INDENT, Block, Figure, Row, TableBlock, Text
from crt_conformal.ui.widgets import messages, views

_LONGEST_FIGURE = 30  # letters
_SAY: dict[str, Callable[[str], object]] = {
    "chapter": st.header,
    "heading": st.subheader,
    "warning": messages.warn,
    "small": messages.small,
}


def show(blocks: list[Block], stem: str) -> None:
    """Draw the blocks. `stem` begins the names of their files."""
    for number, block in enumerate(blocks, 1):
        name = f"{stem}-{number}" if number > 1 else stem
        if isinstance(block, Text) and block.kind == "code":
            st.code(block.text, language=None, wrap_lines=True)
        elif isinstance(block, Text):
            _SAY.get(block.kind, messages.say)(block.text)
        elif isinstance(block, TableBlock):
            _table(block)
            views.download("Table (Excel)", name, "xlsx", partial(_workbook, block))
        elif isinstance(block, Figure):
            _figure(block, name)
            views.download("Figure (SVG)", name, "svg", block.svg)


def _table(table: TableBlock) -> None:
    def line(row: Row) -> str:
        if len(row) < len(table.header):
            return f'<tr><th colspan="{len(table.header)}" scope="colgroup">{_cell(row[0])}</th></tr>'
        indent = ' style="padding-left: 1.2em"' if row[0].startswith(INDENT) else ""
        figures = "".join(map(_figure_cell, row[1:]))
        return f'<tr><td{indent}><div style="min-width: 9em">{_cell(row[0])}</div></td>{figures}</tr>'

    head = "".join(f'<th scope="col">{_cell(each)}</th>' if each else "<td></td>" for each in table.header)
    body = "".join(map(line, table.rows))
    st.html(
        f'{_title(table)}<div class="crt-table" tabindex="0">'
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )
    messages.small(*filter(None, [table.note]))


def _figure(figure: Figure, key: str) -> None:
    st.html(_title(figure))
    if isinstance(figure.picture, FlowDiagram):
        st.image(figure.svg(), width=WIDTH, alt=figure.picture.description)
    elif isinstance(figure.picture, str):
        st.image(figure.picture, width=WIDTH, alt=figure.title)
    else:
        views.chart(figure.picture, f"paper {key}", figure.title)
    messages.small(*filter(None, [figure.note]))


def _figure_cell(text: str) -> str:
    """A number stays on one line with its interval. Prose may wrap."""
    is_short = max(map(len, text.split("\n"))) <= _LONGEST_FIGURE
    return f'<td style="white-space: nowrap">{_cell(text)}</td>' if is_short else f"<td>{_cell(text)}</td>"


def _title(block: TableBlock | Figure) -> str:
    return f"<p><b>{escape(block.title)}</b></p>"


def _cell(text: str) -> str:
    return escape(text.removeprefix(INDENT)).replace("\n", "<br>")


def _workbook(table: TableBlock) -> bytes:
    return exports.to_xlsx(table.sheet())
