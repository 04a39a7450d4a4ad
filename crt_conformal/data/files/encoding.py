"""Turning the bytes of a text file into UTF-8."""

import codecs
import re
from itertools import islice

from crt_conformal.data.errors import InputError, hint, quote, some
from crt_conformal.data.files.notes import Notes
from crt_conformal.data.files.options import AmbiguousFile

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# What spreadsheet programs write around the world. Rarer code pages only mislead the detector.
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
CODE_PAGES += ["gb18030", "cp932", "cp949", "cp950", "mac_roman", "cp850"]
_WESTERN = re.compile(
    "[\0-\x7fàáâãäåæçèéêëíîïñòóôõöøùúûüßœìÀÁÂÃÄÅÆÇÈÉÊÍÎÑÓÔÕÖØÚÜ°µ±²£€§ºª«»´\xa0\u2013\u2014\u2018\u2019“”…•™®]*"  # noqa: RUF001
)
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def to_utf8(content: bytes, encoding: str | None, notes: Notes) -> tuple[bytes, str]:
    """The content in UTF-8 without a byte-order mark, and the encoding that it had."""
    encoding = known_encoding(encoding) if encoding else _marked_encoding(content)
    if encoding in (None, "utf-8", "utf-8-sig"):
        as_utf8 = _as_utf8(content, notes)
        if as_utf8 is not None:
            return as_utf8.removeprefix(codecs.BOM_UTF8), "utf-8"
    encoding = encoding or detect_code_page(content)
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        raise InputError(
            f"The file is not valid {encoding} text: it has another encoding or was cut short. "
            f"Choose the encoding{hint('--encoding')}, or save the file as CSV UTF-8."
        ) from error
    if not encoding.startswith("utf") and (word := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[:200_000])):
        notes.add(
            f"The text was read in the encoding {encoding}, giving for example {quote(word[0])}. "
            f"If that looks wrong, choose another{hint('--encoding')}."
        )
    return text.removeprefix("\ufeff").encode(), encoding


def known_encoding(name: str) -> str:
    """Python's own name for an encoding. `InputError` if there is no such text encoding."""
    try:
        "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError) as error:
        raise InputError(f"The encoding {quote(name)} is not known. Try utf-8, utf-16 or cp1252.") from error


def detect_code_page(content: bytes) -> str:
    """The encoding of text that is not Unicode. `AmbiguousFile` if several are likely."""
    from charset_normalizer import from_bytes

    found = re.finditer(rb"[\x80-\xff][^,;\t\r\n\"]*", content)
    cells = (_back_to_word_start(content, each.start()) + each[0] for each in islice(found, 5_000))
    sample = b" ".join(dict.fromkeys(cells))
    # On a few accented names the detector is little better than chance, and most such files are Western.
    western = sample.decode("cp1252", "replace")
    if _WESTERN.fullmatch(western) and not re.search(r"[^\0-\x7f]{3}", western):
        return "cp1252"
    ranked = list(from_bytes(sample, cp_isolation=CODE_PAGES, preemptive_behaviour=False))
    close = [each for each in ranked if each.chaos <= ranked[0].chaos + 0.01]
    close = [each for each in close if each.coherence >= ranked[0].coherence - 0.02]
    if len(close) == 1 and close[0].coherence > 0.1:  # without a known language, a winner means little
        return known_encoding(close[0].encoding)
    choices = list(dict.fromkeys([*(each.encoding for each in ranked), *CODE_PAGES]))
    readings = (f"{quote(sample.decode(each, 'replace')[:20])} in {each}" for each in choices)
    raise AmbiguousFile(
        f"The file does not say how its letters are encoded. It reads {some(readings, 4)}. "
        f"Choose the encoding{hint('--encoding')}, or save the file as CSV UTF-8.",
        "encoding",
        choices,
    )


def _back_to_word_start(content: bytes, position: int) -> bytes:
    before = content[max(0, position - 20) : position]
    return re.split(rb"[^A-Za-z]", before)[-1]


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50 or not start.strip(b"\0"):
        raise InputError("The file is not a table in any format that can be opened. Save it as CSV or .xlsx.")
    return None


def _as_utf8(content: bytes, notes: Notes) -> bytes | None:
    """The content if it is UTF-8, mended if a few letters were pasted in from a Western code page."""
    if content.isascii():
        return content
    text = content.decode("utf-8", "surrogateescape")
    if not _ESCAPED_BYTE.search(text):
        return content
    valid = len(content.decode("utf-8", "ignore")) - len(content.decode("ascii", "ignore"))
    invalid = len(content) - len(content.decode("utf-8", "ignore").encode())
    if invalid > valid:
        return None
    notes.add("The file is UTF-8 text with some letters in another encoding. Those were read as cp1252.")

    def as_western(escaped: re.Match[str]) -> str:
        return bytes([ord(escaped[0]) - 0xDC00]).decode("cp1252", "replace")

    return _ESCAPED_BYTE.sub(as_western, text).encode()
