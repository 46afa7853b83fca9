# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata: reading what other programs write, and writing our own."""
import json
import os
import re
from pathlib import Path
from typing import Any, Dict, Optional, Tuple

import numpy as np

from ._samples import MOST_CHANNELS, Recording, SampleFile, sample_format
from ..ostbc_python import __version__

EXTENSION_VERSION = 1
MOST_METADATA_BYTES = 64 << 20
MOST_NESTING = 64

META, DATA = ".sigmf-meta", ".sigmf-data"


def _base(path: Path) -> str:
    name = str(path)
    return name[: -len(META)] if name.lower().endswith((META, DATA)) else name


def pair_to_write(path: Path) -> Tuple[Path, Path]:
    """The metadata and data files that `path` names: either of them, or their base name."""
    return Path(_base(path) + META), Path(_base(path) + DATA)


def _in_any_case(path: Path) -> Path:
    if not path.exists() and path.parent.is_dir():
        for name in sorted(os.listdir(path.parent)):
            if name.lower() == path.name.lower():
                return path.with_name(name)
    return path


def is_sigmf(path: Path) -> bool:
    return _base(path) != str(path) or _in_any_case(pair_to_write(path)[0]).exists()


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


def _load(path: Path) -> Any:
    if path.exists() and not path.is_file():
        raise ValueError("it is not a plain file")
    if path.stat().st_size > MOST_METADATA_BYTES:
        raise ValueError(f"it is over the limit of {MOST_METADATA_BYTES >> 20} MiB")
    raw = path.read_bytes()
    # A legacy code page can only affect descriptions, which are not used.
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    if _nesting(text) > MOST_NESTING:
        raise ValueError(f"it is nested more than {MOST_NESTING} deep")
    try:
        # Annotations can be most of the file, and are not needed.
        return json.loads(text, object_pairs_hook=_without_annotation)
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not valid JSON: {error}") from None


def _without_annotation(pairs: Any) -> Optional[Dict[str, Any]]:
    fields = {key.strip().lower(): value for key, value in pairs}
    return fields if fields and "core:sample_count" not in fields else None


def _number(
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
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if isinstance(value, bool) or not lowest <= number <= highest or (whole and number % 1):
        kind = "whole number" if whole else "number"
        raise ValueError(
            f"{key} must be a {kind} from {lowest} to {highest:g}, not {value!r:.40}"
        )
    return int(number) if whole else number


def _as_written(value: Any) -> Any:
    """Programs that have one type of number save 2 as 2.0."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value.strip() if isinstance(value, str) else value


def _data_path(meta: Path, fields: Dict[str, Any]) -> Path:
    name = fields.get("core:dataset")
    if name is None:
        return _in_any_case(pair_to_write(meta)[1])
    if (
        not isinstance(name, str)
        or not re.fullmatch(r"[^/\\\0]{1,255}", name)
        or not name.strip(".")
    ):
        raise ValueError("core:dataset must be the name of a file in the same folder")
    return _in_any_case(meta.with_name(name))


def _interpret(meta: Path, document: Any) -> Recording:
    fields = document.get("global") if isinstance(document, dict) else None
    if not isinstance(fields, dict):
        raise ValueError('it has no "global" object with a core:datatype')
    if not isinstance(fields.get("core:datatype"), str):
        raise ValueError("core:datatype is missing, so the sample format is unknown")
    version = _number(fields, "ostbc:version", EXTENSION_VERSION, 1, 1e9)
    if version > EXTENSION_VERSION:
        raise ValueError(f"ostbc:version {version} is newer than this program's")
    listed = document.get("captures")
    captures = [c for c in listed if isinstance(c, dict)] if isinstance(listed, list) else []
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise ValueError("headers between captures (core:header_bytes) are not supported")
    data = SampleFile(
        _data_path(meta, fields),
        sample_format(fields["core:datatype"]),
        _number(fields, "core:num_channels", 1, 1, MOST_CHANNELS),
        _number(captures[0] if captures else {}, "core:header_bytes", 0, 0, 2**53),
        _number(fields, "core:trailing_bytes", 0, 0, 2**53),
    )
    settings = {
        key[len("ostbc:") :]: _as_written(value)
        for key, value in fields.items()
        if key.startswith("ostbc:")
    }
    return Recording(
        [data], _number(fields, "core:sample_rate", None, 1, 1e12, whole=False), settings
    )


def read(path: Path) -> Recording:
    meta = _in_any_case(pair_to_write(path)[0])
    try:
        return _interpret(meta, _load(meta))
    except ValueError as error:
        raise ValueError(f"{meta}: {error}") from None


def metadata(
    channels: int,
    sample_rate: float,
    settings: Dict[str, Any],
    frequency_hz: Optional[float] = None,
) -> bytes:
    """For cf32_le samples. `settings` are stored under the ostbc extension."""
    capture: Dict[str, Any] = {"core:sample_start": 0}
    if frequency_hz is not None:
        capture["core:frequency"] = frequency_hz
    document = {
        "global": {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:num_channels": channels,
            "core:sample_rate": sample_rate,
            "core:recorder": f"gr-ostbc {__version__}",
            "core:extensions": [
                {"name": "ostbc", "version": f"{EXTENSION_VERSION}.0.0", "optional": True}
            ],
            "ostbc:version": EXTENSION_VERSION,
            **{f"ostbc:{key}": value for key, value in settings.items()},
        },
        "captures": [capture],
        "annotations": [],
    }
    return (json.dumps(document, indent=2) + "\n").encode()
