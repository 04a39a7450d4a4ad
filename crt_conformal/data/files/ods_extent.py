"""The extent of an ods file's sheets. calamine refuses one that is too large without saying why."""

import io
import zipfile
from xml.etree import ElementTree

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def most_cells(content: bytes) -> int:
    """Rows times columns, up to the farthest filled cell, in the largest sheet."""
    most = rows = width = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as part:
        for _, element in ElementTree.iterparse(part):
            if element.tag == f"{_TABLE}table":
                rows = width = 0
            elif element.tag == f"{_TABLE}table-row":
                rows += int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if filled := _filled_width(element):
                    width = max(width, filled)
                    most = max(most, rows * width)
                element.clear()
    return most


def _filled_width(row: ElementTree.Element) -> int:
    columns = width = 0
    for cell in row:
        columns += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if any(key.endswith("}value-type") for key in cell.attrib):
            width = columns
    return width
