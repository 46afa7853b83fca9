# SPDX-License-Identifier: GPL-3.0-or-later
"""The members of tar and zip archives, read where they lie. Nothing is ever extracted."""
import posixpath
import re
import struct
import tarfile
import zipfile
from typing import Any, Dict

from ._bytes import Cursor, Inflater, Source, unpacked

TAR_MAGIC = re.compile(rb".{257}ustar", re.DOTALL)
ZIP_MAGIC = re.compile(rb"PK(\x03\x04|\x05\x06)")

MOST_MEMBERS = 4096

# tarfile holds an extended header whole. Real ones have a name and a few attributes.
_MOST_TAR_HEADER_BYTES = 1 << 14
# Of all headers together: each member with its own extended header of one block.
_MOST_INDEX_BYTES = 4 * tarfile.BLOCKSIZE * MOST_MEMBERS
_ZIP_ENCRYPTED = 1
# A local header ends with the lengths of the name and of the extra field.
_ZIP_HEADER = "<26xHH"

_TOO_MANY = f"the archive has more than {MOST_MEMBERS} members, or headers that are too long"


class _Index(Cursor):
    """Lets a library read the headers of an archive, up to a limit."""

    def __init__(self, source: Source, most_at_once: int) -> None:
        super().__init__(source)
        self._most_at_once = most_at_once
        self._allowance = _MOST_INDEX_BYTES

    def read(self, count: int = -1) -> bytes:
        self._allowance -= max(count, 0)
        if count > self._most_at_once or self._allowance < 0:
            raise ValueError(_TOO_MANY)
        return super().read(count)


def _add(members: Dict[str, Source], archive: Source, name: str, member: Source) -> None:
    parts = name.replace("\\", "/").split("/")
    if ".." in parts or not parts[0]:
        raise ValueError(f"the archive's member {name!r:.60} points outside the archive")
    # macOS adds such a file for the attributes of each real one.
    if not parts[-1].startswith("._"):
        name = posixpath.normpath("/".join(parts))
        members[name] = member._replace(name=f"{archive.name}({name:.100})")


def tar_members(source: Source) -> Dict[str, Source]:
    """Plain files only: links are not followed."""
    members: Dict[str, Source] = {}
    index: Any = _Index(source, _MOST_TAR_HEADER_BYTES)
    try:
        for count, member in enumerate(tarfile.open(fileobj=index, mode="r:")):
            if count >= MOST_MEMBERS:
                raise ValueError(_TOO_MANY)
            if member.size < 0:
                raise tarfile.ReadError("a member has a negative size")
            if member.issparse():
                raise ValueError("the archive has a sparse member: make it without tar's -S")
            if member.isreg():
                _add(members, source, member.name, source.part(member.offset_data, member.size))
    except (tarfile.TarError, RecursionError, IndexError) as error:
        raise ValueError(f"the archive is damaged or cut short: {error}") from None
    return members


def _zip_member(source: Source, member: zipfile.ZipInfo) -> Source:
    if member.flag_bits & _ZIP_ENCRYPTED:
        raise ValueError("the archive is encrypted")
    # zipfile's own reader cannot start in the middle, and shares one position among members.
    cursor = Cursor(source, max(0, member.header_offset))
    name_and_extra = struct.unpack(_ZIP_HEADER, cursor.read(struct.calcsize(_ZIP_HEADER)))
    packed = source.part(cursor.position + sum(name_and_extra), member.compress_size)
    if member.compress_type == zipfile.ZIP_STORED:
        return packed
    if member.compress_type != zipfile.ZIP_DEFLATED:
        raise ValueError("the archive is compressed by another method than deflate; unpack it")
    inflated = unpacked(packed, lambda cursor: Inflater(cursor, has_header=False))
    return inflated.part(0, member.file_size)


def zip_members(source: Source) -> Dict[str, Source]:
    members: Dict[str, Source] = {}
    index: Any = _Index(source, _MOST_INDEX_BYTES)
    try:
        listed = zipfile.ZipFile(index).infolist()
        if len(listed) > MOST_MEMBERS:
            raise ValueError(_TOO_MANY)
        for member in listed:
            if not member.filename.endswith("/"):
                _add(members, source, member.filename, _zip_member(source, member))
    except (zipfile.BadZipFile, struct.error, NotImplementedError, UnicodeError) as error:
        raise ValueError(f"the archive is damaged or cut short: {error}") from None
    return members
