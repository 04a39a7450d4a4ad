"""Parsing an R file whose other objects, such as fitted models, are more than rdata can take."""

from typing import Any

import rdata
from rdata.parser import RObject, RObjectInfo, RObjectType
from rdata.parser._parser import BYTECODE_SPECIAL_SET, parse_r_object_info
from rdata.parser._xdr import ParserXDR

# Codes of R's serialization format that rdata 1.1 does not read.
_UNBOUND, _BASE_NAMESPACE, _PACKAGE, _PERSISTENT, _WEAK_REFERENCE, _RAW = 252, 250, 248, 247, 23, 24
_BYTECODE_PARTS = {each.value for each in BYTECODE_SPECIAL_SET}
_HAS_ATTRIBUTES = 1 << 9


def parse_past_other_objects(stream: bytes) -> RObject:
    """The stream's root object, parsed past whatever rdata cannot read.

    `stream` is in R's usual format, and starts after its mark. What holds no data becomes NULL.
    """
    parser = _Parser(
        memoryview(stream), expand_altrep=True, altrep_constructor_dict=rdata.parser.DEFAULT_ALTREP_MAP
    )
    root = parser.parse_all().object
    parser.check_complete()
    return root


def _null() -> RObject:
    return RObject(parse_r_object_info(RObjectType.NILVALUE.value), None, None)


class _Parser(ParserXDR):
    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        seen = [] if reference_list is None else reference_list
        if info_int == RObjectType.ATTRLIST.value:  # laid out as a call with attributes is
            info_int = RObjectType.ATTRLANG.value
        if info_int in _BYTECODE_PARTS:
            return super().parse_R_object(seen, bytecode_rep_list, info_int)
        code = self._next_code()
        if code == RObjectType.LIST.value:
            return self._pairlist(seen)
        if code in (_UNBOUND, _BASE_NAMESPACE, _PACKAGE, _PERSISTENT, _WEAK_REFERENCE, _RAW):
            return self._pass_over(code, seen)
        return super().parse_R_object(seen)

    def expand_altrep_to_object(self, info: RObject, state: RObject) -> tuple[RObjectInfo, Any]:
        try:
            return super().expand_altrep_to_object(info, state)
        except KeyError:  # a package's own way to store a vector
            return _null().info, None

    def _next_code(self) -> int:
        flags = self.parse_int()
        self.file.seek(-4, 1)
        return flags & 0xFF

    def _pairlist(self, seen: list[RObject]) -> RObject:
        """Parse a pairlist in a loop: a workspace is one, and recursion ends at about 1,000 objects."""
        entries = []
        while self._next_code() == RObjectType.LIST.value:
            info = parse_r_object_info(self.parse_int())
            attributes = self.parse_R_object(seen) if info.attributes else None
            tag = self.parse_R_object(seen) if info.tag else None
            entries.append((info, attributes, tag, self.parse_R_object(seen)))
        rest = self.parse_R_object(seen)
        for info, attributes, tag, value in reversed(entries):
            rest = RObject(info, (value, rest), attributes, tag)
        return rest

    def _pass_over(self, code: int, seen: list[RObject]) -> RObject:
        flags, result = self.parse_int(), _null()
        if code == _RAW:
            self.parse_string(self.parse_int())
        elif code in (_PACKAGE, _PERSISTENT):
            self.parse_int()
            self._parse_vector_value(seen)
        if code in (_PACKAGE, _PERSISTENT, _WEAK_REFERENCE):
            seen.append(result)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(seen)
        return result
