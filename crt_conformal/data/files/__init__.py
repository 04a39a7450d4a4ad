"""Opening trial files as people have them: bytes in, a plain table and an account of its reading out."""

from crt_conformal.data.files.formats import EXTENSIONS
from crt_conformal.data.files.limits import MAX_BYTES
from crt_conformal.data.files.options import AmbiguousFile, ReadOptions
from crt_conformal.data.files.reading import Table, open_table, read_table

__all__ = ["EXTENSIONS", "MAX_BYTES", "AmbiguousFile", "ReadOptions", "Table", "open_table", "read_table"]
