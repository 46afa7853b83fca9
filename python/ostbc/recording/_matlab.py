# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the numeric arrays of a MAT file lie, for versions 4 to 7.

SciPy's loadmat holds a whole variable in memory, and allocates the sizes that a file claims.
"""
import math
import re
import struct
from typing import List, Optional, Tuple

import numpy as np

from ._arrays import MOST_ARRAYS, Array, Plane
from ._bytes import Cursor, Inflater, Source, refuse_bomb, unpacked

MAGIC = re.compile(rb"MATLAB.{118}(\0\x01IM|\x01\0MI)", re.DOTALL)

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES.update({12: "i8", 13: "u8"})
_FLOAT_CLASSES, _INTEGER_CLASSES = range(6, 8), range(8, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
# A name has up to 2048 characters, and each axis takes four bytes.
_MOST_FIELD_BYTES = 4096
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")

_DAMAGED = "the MAT file is damaged or cut short"
_TOO_MANY = f"it has more than {MOST_ARRAYS} variables"


def _element(cursor: Cursor, order: str) -> Tuple[int, int, int]:
    """Reads a tag. Returns the type, the size and where the next element is."""
    tag = cursor.peek(8)
    if len(tag) < 8:
        raise ValueError(_DAMAGED)
    kind, size = struct.unpack(f"{order}II", tag)
    # Up to four bytes of data may share the eight with their tag.
    if kind >> 16:
        cursor.read(4)
        return kind & 0xFFFF, min(kind >> 16, 4), cursor.position + 4
    cursor.read(8)
    return kind, size, cursor.position + size + (0 if kind == _COMPRESSED else -size % 8)


def _field(cursor: Cursor, order: str) -> bytes:
    _, size, end = _element(cursor, order)
    if size > _MOST_FIELD_BYTES:
        raise ValueError(_DAMAGED)
    return cursor.read(end - cursor.position)[:size]


def _matrix(source: Source, order: str, packed_bytes: Optional[int]) -> Optional[Array]:
    """`source` begins with the matrix's tag. None unless it is numeric."""
    cursor = Cursor(source)
    kind, size, _ = _element(cursor, order)
    if kind != _MATRIX or not size:
        return None
    (flags,) = struct.unpack_from(f"{order}I", _field(cursor, order).ljust(4, b"\0"))
    array_class = flags & 0xFF
    if array_class not in (*_FLOAT_CLASSES, *_INTEGER_CLASSES) or flags & _LOGICAL_FLAG:
        return None
    axes = _field(cursor, order)
    shape = struct.unpack_from(f"{order}{len(axes) // 4}I", axes)[::-1]
    name = _field(cursor, order).decode("latin-1")
    is_complex = bool(flags & _COMPLEX_FLAG)
    planes, end = [], cursor.position
    for _ in range(1 + is_complex):
        if packed_bytes is not None:
            refuse_bomb(size, packed_bytes)
        cursor.seek(end)
        kind, plane_bytes, end = _element(cursor, order)
        part = np.dtype(order + _TYPES.get(kind, "u1"))
        if kind not in _TYPES or plane_bytes != math.prod(shape) * part.itemsize:
            raise ValueError(f"{_DAMAGED}: the values of {name!r:.40} do not match its shape")
        planes.append(Plane(source.part(cursor.position, plane_bytes), part))
    # A variable with no name is MATLAB's own workspace.
    is_scaled = array_class in _INTEGER_CLASSES
    return Array(name, shape, planes, is_complex, True, is_scaled) if name else None


def arrays_of(source: Source) -> List[Array]:
    order = "<" if source.head(_HEADER_BYTES).endswith(b"IM") else ">"
    arrays: List[Optional[Array]] = []
    cursor = Cursor(source, _HEADER_BYTES)
    for _ in range(MOST_ARRAYS + 1):
        start = cursor.position
        if len(cursor.peek(8)) < 8:
            return [array for array in arrays if array]
        kind, size, end = _element(cursor, order)
        if kind == _COMPRESSED:
            packed = source.part(cursor.position, size)
            arrays.append(_matrix(unpacked(packed, Inflater), order, packed.size))
        else:
            arrays.append(_matrix(source.part(start), order, None))
        cursor.seek(end)
    raise ValueError(_TOO_MANY)


def arrays_of_version_4(source: Source) -> List[Array]:
    """This version has no mark but its extension."""
    arrays: List[Array] = []
    cursor = Cursor(source)
    for _ in range(MOST_ARRAYS + 1):
        header = cursor.read(20)
        if len(header) < 20:
            return arrays
        # The digits of the first number are the byte order, zero, the type, and 0 for numbers.
        order = "<" if header[2:4] == b"\0\0" else ">"
        digits, rows, columns, is_complex, name_bytes = struct.unpack(f"{order}5I", header)
        kind, is_other = divmod(digits - 1000 * (order == ">"), 10)
        if not 0 <= kind < 6 or is_complex > 1 or not 0 < name_bytes <= _MOST_FIELD_BYTES:
            raise ValueError("it is not a MAT file; if it holds raw samples, give --format")
        name = cursor.read(name_bytes).rstrip(b"\0").decode("latin-1")
        part = np.dtype(order + _VERSION_4_TYPES[kind])
        planes = []
        for _ in range(1 + is_complex):
            planes.append(Plane(source.part(cursor.position), part))
            cursor.seek(cursor.position + rows * columns * part.itemsize)
        if not is_other:
            arrays.append(Array(name, (columns, rows), planes, bool(is_complex), True, False))
    raise ValueError(_TOO_MANY)
