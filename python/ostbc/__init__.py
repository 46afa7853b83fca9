# SPDX-License-Identifier: GPL-3.0-or-later
"""Power-balanced orthogonal space-time block codes for GNU Radio."""
import importlib as _importlib
import typing as _typing

try:
    from .ostbc_python import *  # noqa: F401, F403
    from .ostbc_python import __version__  # noqa: F401
except ImportError as _error:
    from pathlib import Path as _Path

    from ._support.import_help import explain as _explain

    raise ImportError(_explain(_error, _Path(__file__).parent)) from _error

# Each name's module is loaded at its first use. The radio's load UHD, which takes a while.
_LATER = {
    "usrp_receiver": ".radio._blocks",
    "usrp_transmitter": ".radio._blocks",
    "virtual_usrp_path": ".radio._blocks",
    "read_recording": ".recording._functions",
    "iterate_recording": ".recording._functions",
    "write_recording": ".recording._functions",
    "recorded_signal": ".recording._functions",
    "recording_gap": ".recording._functions",
    "sigmf_sink": ".recording._sigmf_blocks",
    "sigmf_source": ".recording._sigmf_blocks",
    "run_sweep": ".sweep._api",
}

if _typing.TYPE_CHECKING:
    from .radio._blocks import usrp_receiver, usrp_transmitter, virtual_usrp_path  # noqa: F401
    from .recording._functions import iterate_recording, read_recording  # noqa: F401
    from .recording._functions import recorded_signal, recording_gap  # noqa: F401
    from .recording._functions import write_recording  # noqa: F401
    from .recording._sigmf_blocks import sigmf_sink, sigmf_source  # noqa: F401
    from .sweep._api import run_sweep  # noqa: F401
else:

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_importlib.import_module(_LATER[name], __name__), name)

    def __dir__() -> _typing.List[str]:
        return [*globals(), *_LATER]
