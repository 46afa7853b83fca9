# SPDX-License-Identifier: GPL-3.0-or-later
"""The JSON of SigMF's metadata and collections, as other programs save it."""
import json
import re
from typing import Any, Dict, List, Optional

import numpy as np

from ._bytes import Source

MOST_METADATA_BYTES = 64 << 20
MOST_NESTING = 64

# An object with none of these keys is not needed.
_USED_KEYS = {
    *("global", "collection", "name"),
    *(f"core:{key}" for key in ("datatype", "streams", "header_bytes", "global_index")),
    *(f"core:{key}" for key in ("frequency", "version")),
}


def _nesting(text: str) -> int:
    raw = np.frombuffer(
        text.encode("ascii", "replace").replace(b"\\\\", b"").replace(b'\\"', b""), np.uint8
    )
    deepest = depth = quotes = 0
    for first in range(0, len(raw), 1 << 20):
        part = raw[first : first + (1 << 20)]
        folded = part | 0x20
        marks = part[(folded == ord("{")) | (folded == ord("}")) | (part == ord('"'))] | 0x20
        in_string = (quotes + np.cumsum(marks == ord('"'))) % 2
        steps = ((marks == ord("{")).astype(int) - (marks == ord("}"))) * (1 - in_string)
        deepest = max(deepest, depth + np.cumsum(steps).max(initial=0))
        if deepest > MOST_NESTING:
            break
        depth, quotes = depth + steps.sum(), quotes + np.count_nonzero(marks == ord('"'))
    return deepest


def _if_used(pairs: Any) -> Optional[Dict[str, Any]]:
    """Annotations can be most of the file, so they are dropped as they are parsed."""
    fields = {key.strip().lower(): value for key, value in pairs}
    is_bare_capture = list(fields) == ["core:sample_start"]
    return fields if is_bare_capture or not _USED_KEYS.isdisjoint(fields) else None


def contents_of(source: Source) -> bytes:
    if (source.size or 0) > MOST_METADATA_BYTES:
        raise ValueError(f"it is over the limit of {MOST_METADATA_BYTES >> 20} MiB")
    return source.head(MOST_METADATA_BYTES)


def parse(raw: bytes, key: str) -> Dict[str, Any]:
    """The document, which must have an object under `key`."""
    # A legacy code page can only affect descriptions, which are not used.
    encoding = json.detect_encoding(raw)
    text = raw.decode(encoding, errors="replace")
    if "\ufffd" in text and encoding == "utf-8":
        # In East Asian ones, the second byte of a character may be that of a backslash.
        text = re.sub(r'(?<=[^\0-\x7f])\\(?!\\|"(?!\s*[,}\]]))', "", text)
    if _nesting(text) > MOST_NESTING:
        raise ValueError(f"it is nested more than {MOST_NESTING} deep")
    try:
        # DOS ends a text file with Ctrl-Z, and a recorder that reserves room with zeros.
        document = json.loads(text.rstrip("\0\x1a"), object_pairs_hook=_if_used)
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not valid JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get(key), dict):
        needed = "core:datatype" if key == "global" else "core:streams"
        raise ValueError(f'it has no "{key}" object with a {needed}')
    return document


def objects_in(listed: Any) -> List[Dict[str, Any]]:
    """MATLAB saves a list of one object as that object."""
    items = listed if isinstance(listed, list) else [listed]
    return [item for item in items if isinstance(item, dict)]


def number(
    fields: Dict[str, Any],
    key: str,
    default: Any,
    lowest: int,
    highest: float,
    whole: bool = True,
) -> Any:
    value = fields.get(key)
    if value is None:
        return default
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        result = np.nan
    if isinstance(value, bool) or not lowest <= result <= highest or (whole and result % 1):
        kind = "whole number" if whole else "number"
        raise ValueError(
            f"{key} must be a {kind} from {lowest} to {highest:g}, not {value!r:.40}"
        )
    # A float cannot hold every whole number that a radio's sample counter reaches.
    return (value if isinstance(value, int) else int(result)) if whole else result
