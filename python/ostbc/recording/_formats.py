# SPDX-License-Identifier: GPL-3.0-or-later
"""How one I or Q value is stored: the names of the formats, and telling them apart."""
import re
from pathlib import PurePath
from typing import List, Optional

import numpy as np

_TYPES = {
    "cf32": "f4",
    "cf64": "f8",
    "ci32": "i4",
    "ci16": "i2",
    "ci8": "i1",
    "cu32": "u4",
    "cu16": "u2",
    "cu8": "u1",
}
# UHD's and SoapySDR's names, and file extensions in common use.
_ALIASES = {
    **dict.fromkeys(["fc32", "float", "cfile", "complex"], "cf32"),
    **dict.fromkeys(["fc64", "double"], "cf64"),
    **dict.fromkeys(["sc32", "cs32"], "ci32"),
    **dict.fromkeys(["sc16", "cs16", "short"], "ci16"),
    **dict.fromkeys(["sc8", "cs8"], "ci8"),
}
# Integers read as floats have any exponent, and these sizes span only 40 % of the exponents.
_LIKELY_FLOATS = (1e-20, 1e10)
_LIKELY_SHARE = 0.9


def sample_format(name: str) -> np.dtype:
    """The type of I and of Q, for a name such as ci16_le or sc16."""
    match = re.fullmatch(r"(.*?)(?:_(le|be))?", name.strip().lower(), re.DOTALL)
    kind, order = match.groups() if match else ("", "")
    kind = _ALIASES.get(kind, kind)
    if kind not in _TYPES:
        raise ValueError(
            f"unknown sample format {name!r:.40}; it must be complex: {', '.join(_TYPES)}, with"
            " _le or _be"
        )
    return np.dtype((">" if order == "be" else "<") + _TYPES[kind])


def format_of_name(file_name: str) -> Optional[str]:
    """From the extension, which that of a compressor may follow."""
    suffix = PurePath(re.sub(r"\.(gz|xz|bz2)$", "", file_name.lower())).suffix[1:]
    return suffix if suffix in _TYPES or suffix in _ALIASES else None


def to_floats(data: bytes, part: np.dtype, scaled: bool = True) -> np.ndarray:
    """The whole values in `data`. If `scaled`, an integer's full scale becomes 1."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.frombuffer(data, part, len(data) // part.itemsize)
        values = values.astype(np.float32, copy=False)
    # No converter has 64 bits: those are a program's own numbers.
    if scaled and part.kind != "f" and part.itemsize < 8:
        full_scale = np.float32(2.0 ** (8 * part.itemsize - 1) - 0.5)
        if part.kind == "u":
            values -= full_scale
        values /= full_scale
    return values


def looks_like_floats(data: bytes, name: str = "cf32") -> bool:
    part = sample_format(name)
    values = np.frombuffer(data, part, len(data) // part.itemsize)
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[values != 0])
        likely = (sizes > _LIKELY_FLOATS[0]) & (sizes < _LIKELY_FLOATS[1])
    return bool(np.count_nonzero(likely) >= _LIKELY_SHARE * len(sizes))


def likely_formats(data: bytes) -> List[str]:
    """The formats that `data` may have, the most likely first."""
    floats = [f"cf{bits}{order}" for order in ("", "_be") for bits in (32, 64)]
    integers = ["cu8", "ci8"]
    integers += [
        f"c{sign}{n}{order}" for n in (16, 32) for sign in "iu" for order in ("", "_be")
    ]

    def spread(name: str) -> float:
        # A wrong sign or byte order, or too narrow a type, spreads the values over the whole
        # range. Too wide a type does not, so each further byte must gain a twentieth.
        part = sample_format(name)
        return (
            float(np.abs(to_floats(data, part)).sum()) * part.itemsize * 1.05**part.itemsize
        )

    return [name for name in floats if looks_like_floats(data, name)] + sorted(
        integers, key=spread
    )
