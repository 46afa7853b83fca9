# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a USRP and opening it once, however many blocks use it."""
import math
import weakref
from typing import Any, Dict, FrozenSet, Tuple

from . import _clocks as clocks

# It is linked to the virtual USRP, so that UHD knows it.
from .. import _radio_python  # type: ignore[attr-defined]

# A B2xx's two channels share its USB frames, of 2040 samples each, and it has 16 by default.
_USB_FRAME_SAMPLES = 2040
_LEAST_USB_FRAMES = 16
# Linux allows 16 MB for all USB transfers. This takes a quarter of that each way.
_MOST_USB_FRAMES = 512


class Device:
    """`address` opens gr-uhd's blocks on it. `args` are those that it was opened with."""

    def __init__(self, args: str) -> None:
        self.args = args
        self._handle = _radio_python.shared_device(args)
        self.address: str = self._handle.address()
        self.users: "weakref.WeakValueDictionary[str, Any]" = weakref.WeakValueDictionary()


_open: "weakref.WeakValueDictionary[FrozenSet[Tuple[str, str]], Device]" = (
    weakref.WeakValueDictionary()
)


def one_line(error: Exception) -> str:
    return " ".join(str(error).replace("----->", "").split())


def _with_usb_buffers(args: str, found: Dict[str, str], samples: float) -> str:
    if found.get("type") != "b200" and not found.get("product", "").upper().startswith("B2"):
        return args
    frames = math.ceil(2 * samples / _USB_FRAME_SAMPLES) + _LEAST_USB_FRAMES
    given = {part.partition("=")[0].strip() for part in args.split(",")}
    missing = [key for key in ("num_send_frames", "num_recv_frames") if key not in given]
    return args + "".join(f",{key}={min(frames, _MOST_USB_FRAMES)}" for key in missing)


def open_device(args: str, buffer_samples: float) -> Device:
    """`buffer_samples` is what each channel should be able to hold, each way."""
    try:
        answers = _radio_python.find_devices(args)
    except RuntimeError as error:
        raise ValueError(f"cannot read the arguments '{args}': {one_line(error)}") from None
    if not answers:
        raise RuntimeError(
            f"no device answers to '{args}': check its power and cable, and see what "
            "uhd_find_devices lists"
        )
    identity = frozenset(item for item in answers[0].items() if "claimed" not in item[0])
    device = _open.get(identity)
    if device:
        return device
    try:
        device = _open[identity] = Device(_with_usb_buffers(args, answers[0], buffer_samples))
    except RuntimeError as error:
        raise failure_to_open(args, error) from None
    return device


def failure_to_open(args: str, error: RuntimeError) -> Exception:
    reason = one_line(error)
    if clocks.is_lock_failure(error):
        remedy = clocks.REFERENCE_REMEDY
        reason = f"a board has not locked to its reference: {remedy} ({reason})"
    elif "rfnoc_graph" in reason and "time_source" in args:
        # UHD aligns such boards as it opens them, and gives no reason if it cannot.
        reason += " Check the cable to each PPS IN."
    kind = ValueError if str(error).startswith("ValueError") else RuntimeError
    return kind(f"cannot open '{args}': {reason}")
