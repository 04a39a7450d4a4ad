"""Telling a file's format from its first bytes, and checking it against the file's name."""

import io
import re
import struct
import zipfile
from dataclasses import dataclass
from pathlib import PurePath

from crt_conformal.data.errors import InputError, hint, quote
from crt_conformal.data.files.limits import check_unpacked_size


@dataclass(frozen=True)
class Format:
    """A file format: its name in messages, the module that reads it, and its extensions."""

    words: str
    reader: str
    extensions: tuple[str, ...]


TEXT = Format("text table", "delimited", ("csv", "tsv", "txt", "tab", "dat"))
XLSX = Format("Excel workbook", "workbook", ("xlsx", "xlsm"))
XLS = Format("Excel 97-2003 workbook", "workbook", ("xls",))
ODS = Format("OpenDocument spreadsheet", "workbook", ("ods",))
SAS = Format("SAS data set", "statistical", ("sas7bdat",))
XPT = Format("SAS transport file", "statistical", ("xpt", "xpt5", "xpt8"))
STATA = Format("Stata data set", "statistical", ("dta",))
SPSS = Format("SPSS data file", "statistical", ("sav", "zsav"))
POR = Format("SPSS portable file", "statistical", ("por",))
R_DATA = Format("R data file", "r_objects", ("rds", "rda", "rdata"))
PARQUET = Format("Parquet file", "parquet", ("parquet", "pq"))

_FORMATS = (TEXT, XLSX, XLS, ODS, SAS, XPT, STATA, SPSS, POR, R_DATA, PARQUET)
_BY_EXTENSION = {extension: each for each in _FORMATS for extension in each.extensions}
EXTENSIONS = tuple(_BY_EXTENSION)

SAS_CATALOGUE_START = b"\0" * 12 + b"\xc2\xea\x81\x63"
_SIGNATURES = {
    SAS: rb"\0{12}\xc2\xea\x81\x60",
    XPT: rb"HEADER RECORD\*{7}LIB",
    STATA: rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    SPSS: rb"\$FL[23]",
    POR: rb".{0,200}SPSS PORT FILE",
    R_DATA: rb"RD[XAB][23]\r?\n|X\n\0\0\0|A\r?\n[23]\r?\n\d{6}|\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
    PARQUET: rb"PAR[1E]\x15",
}
_PASSWORD = "The file is protected by a password. Open it, save a copy without the password, and use that."
_NOT_A_TABLE = "not a table of data. Choose the trial's data file, such as a CSV or Excel file."
_REFUSALS = {
    re.escape(SAS_CATALOGUE_START): "This is a SAS catalogue, which holds labels but no data. "
    f"Open the .sas7bdat file, and give this one as its catalogue{hint('--catalogue')}.",
    rb"\*\*COMPRESSED\*\*": "This SAS file was made by PROC CPORT, which only SAS can read. "
    "Save it as a .sas7bdat file instead.",
    rb".{8}ENCRYPTED(SAV|SPS)": _PASSWORD,
    rb"%PDF-": f"This is a PDF document, {_NOT_A_TABLE}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"This is a picture, {_NOT_A_TABLE}",
    rb"\{\\rtf": f"This is a text document, {_NOT_A_TABLE}",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table|head)": "This is a web page or an XML document. "
    "If it shows a table, open it in a spreadsheet program and save it as .xlsx; if not, download it again.",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': f"This is a JSON document, {_NOT_A_TABLE}",
    rb"version https://git-lfs": "This file only points to data kept elsewhere (Git LFS). Download the data.",
}
ARCHIVE = "This is a packed archive or a document, not a table. If it holds the data file, unpack it first."


def identify(content: bytes, name: str) -> Format:
    """The format of the content. A name that promises another kind of file is refused."""
    if not content or content.isspace():
        raise InputError("The file is empty. Export or download it again.")
    found = _by_content(content)
    extension = PurePath(name).suffix.lower().removeprefix(".")
    promised = _BY_EXTENSION.get(extension, found)
    if promised == found or promised.reader == found.reader == "workbook":
        return found
    if found == TEXT and b"\0" in content[:4096] and not content.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise damaged(promised)
    if found == R_DATA and not content.startswith((b"RD", b"X", b"A")):
        raise InputError(f"The file is named {quote('.' + extension)}, but it is packed. Unpack it first.")
    raise InputError(
        f"The file is named {quote('.' + extension)}, but its content is of another kind: {found.words}. "
        f"Rename it to end in .{found.extensions[0]}, or export it again."
    )


def damaged(kind: Format) -> InputError:
    """The error for a file of this format that cannot be read."""
    return InputError(
        f"This {kind.words} cannot be read: it is damaged, cut short or protected by a password. "
        "Export or download it again, or save it as CSV."
    )


def _by_content(content: bytes) -> Format:
    if content.startswith(b"PK\x03\x04"):
        return _zipped_format(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError(_PASSWORD)
        if _lacks_sectors(content):
            raise damaged(XLS)
        return XLS
    start = content[:512]
    for signature, message in _REFUSALS.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(message)
    return next((each for each, mark in _SIGNATURES.items() if re.match(mark, start, re.DOTALL)), TEXT)


def _lacks_sectors(content: bytes) -> bool:
    """Whether an xls file ends before the sectors that it lists, on which calamine would panic."""
    if len(content) < 1024:
        return True
    size = 4096 if content[30] == 12 else 512
    tables = [sector for sector in struct.unpack_from("<109i", content, 76) if sector >= 0]
    if not tables or (max(tables) + 2) * size > len(content):
        return True
    links = struct.unpack_from(f"<{size // 4}i", content, (tables[-1] + 1) * size)
    (directory,) = struct.unpack_from("<i", content, 48)
    return (max(directory, *links) + 1) * size >= len(content) or (directory + 2) * size > len(content)


def _zipped_format(content: bytes) -> Format:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
            check_unpacked_size(sum(member.file_size for member in archive.infolist()))
            if any(member.flag_bits & 1 for member in archive.infolist()):
                raise InputError(_PASSWORD)
            if "xl/workbook.xml" in names:
                return XLSX
            if "xl/workbook.bin" in names:
                raise InputError("This is a binary Excel workbook (.xlsb). Save it as .xlsx instead.")
            if "mimetype" not in names or b"spreadsheet" not in archive.read("mimetype"):
                raise InputError(ARCHIVE)
            if b"encryption-data" in archive.read("META-INF/manifest.xml"):
                raise InputError(_PASSWORD)
            return ODS
    except InputError:
        raise
    except Exception as error:
        raise damaged(ODS if b"opendocument" in content[:200] else XLSX) from error
