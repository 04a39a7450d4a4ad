import csv
import io
import re
from contextlib import suppress

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal.data.columns import name_rows
from crt_conformal.data.errors import InputError
from crt_conformal.data.files import open_table, read_table
from crt_conformal.data.files.records import split_records

separators = st.sampled_from(",;\t|")


def write(rows, separator=","):
    file = io.StringIO()
    csv.writer(file, delimiter=separator).writerows(rows)
    return file.getvalue().encode()


def read_column(cells, separator, **options):
    return read_table(write([["row", "x"], *enumerate(cells)], separator), **options)["x"]


@given(st.lists(st.floats(allow_nan=False), min_size=1), separators)
def test_floats_survive_exactly(numbers, separator):
    column = read_column([f"{each:.17e}" for each in numbers], separator)
    assert column.tolist() == numbers


@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1),
    st.integers(0, 4),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
    separators,
)
def test_any_number_style_is_read_right_given_its_decimal_mark(integers, places, style, separator):
    plain = [f"{each / 10**places:,.{places}f}" for each in integers]
    cells = [each.translate(dict(zip(map(ord, ",."), style, strict=True))) for each in plain]
    column = read_column(cells, separator, decimal=style[1])
    assert column.tolist() == [float(each.replace(",", "")) for each in plain]


@given(
    st.lists(
        st.from_regex(r"[0-9]{1,22}|[1-9]\.[0-9]?[1-9]0?|[1-9]e[1-9]", fullmatch=True),
        min_size=1,
        unique=True,
    )
)
def test_distinct_ids_stay_distinct(ids):
    assert read_column(ids, ",").nunique() == len(ids)


@given(st.lists(st.lists(st.text('ab,;" \n', max_size=4), min_size=2, max_size=3), max_size=8), separators)
def test_the_fast_parser_agrees_with_the_csv_module(rows, separator):
    rows = [["a", "b", "c"]] * 100 + rows
    file = io.StringIO()
    csv.writer(file, delimiter=separator, quoting=csv.QUOTE_ALL).writerows(rows)
    columns, lengths = split_records(file.getvalue().encode(), separator)
    assert lengths.tolist() == list(map(len, rows))
    for place, column in enumerate(columns):
        assert column.at(np.arange(len(rows))) == [
            re.sub(" +", " ", [*row, ""][place]).strip() for row in rows
        ]


@given(st.integers(0, 3), st.lists(st.integers(0, 2), min_size=1, max_size=150))
def test_rows_are_named_as_the_file_numbers_them(titles, gaps):
    rows = [["A title"]] * titles + [["row", "arm", "y"]]
    for gap in gaps:
        rows += [[]] * gap
        rows.append([len(rows) + 1, "a", 1])
    frame = read_table(write(rows))
    assert len(frame) == len(gaps)
    for place in {0, len(frame) // 2, len(frame) - 1}:
        assert name_rows(frame, np.arange(len(frame)) == place) == f"row {frame['row'][place]}"


PIECES = [*'a1,;\n\n"-. é%', "NA", "1,234", "007", "2024-01-31", "Total", "TRUE", "(2)", "1e999", "\t"]


@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join).map(str.encode) | st.binary())
def test_any_content_is_refused_in_words_or_read_repeatably(content):
    table = None
    with suppress(InputError):
        table = open_table(content, "a.csv")
    if table is not None:
        assert open_table(content, "a.csv", table.options).frame.equals(table.frame)
        assert object not in table.frame.dtypes.tolist()
