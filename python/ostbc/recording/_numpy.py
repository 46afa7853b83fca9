# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files. NumPy reads only the header: nothing is unpickled or loaded whole."""
import io
import re
import warnings
from typing import Optional

from numpy.lib import format as npy

from ._arrays import Array, Plane, value_type
from ._bytes import Cursor, Source

MAGIC = re.compile(rb"\x93NUMPY")

# NumPy's own limit.
_MOST_HEADER_BYTES = 10_000


def array_of(source: Source, name: str) -> Optional[Array]:
    """None if it holds anything but numbers."""
    cursor = Cursor(source)
    start = cursor.read(8)
    if len(start) < 8 or not MAGIC.match(start) or start[6] not in (1, 2, 3):
        raise ValueError("it is not a NumPy file of version 1, 2 or 3")
    length = cursor.read(2 if start[6] == 1 else 4)
    header = cursor.read(min(int.from_bytes(length, "little"), _MOST_HEADER_BYTES))
    read_header = npy.read_array_header_1_0 if start[6] == 1 else npy.read_array_header_2_0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            shape, is_fortran, stored = read_header(io.BytesIO(length + header))
    # It parses a Python literal, and passes on whatever the parser raises.
    except Exception:
        raise ValueError("its NumPy header is damaged or cut short") from None
    if min(shape, default=0) < 0:
        raise ValueError("its NumPy header gives a negative size")
    found = value_type(stored)
    if not found:
        return None
    planes = [Plane(source.part(cursor.position), found[0])]
    return Array(name, shape[::-1] if is_fortran else shape, planes, found[1], is_fortran)
