# SPDX-License-Identifier: GPL-3.0-or-later
"""Power-balanced orthogonal space-time block codes for GNU Radio."""
import typing as _typing

try:
    from .ostbc_python import *  # noqa: F401, F403
    from .ostbc_python import __version__  # noqa: F401
except ImportError as _error:
    from pathlib import Path as _Path

    from ._support.import_help import explain as _explain

    raise ImportError(_explain(_error, _Path(__file__).parent)) from _error

# These load UHD, which those without a radio need not wait for.
_RADIO_NAMES = ("usrp_receiver", "usrp_transmitter", "virtual_usrp_path")

if _typing.TYPE_CHECKING:
    from .radio._blocks import usrp_receiver, usrp_transmitter, virtual_usrp_path  # noqa: F401
else:

    def __getattr__(name: str) -> object:
        if name not in _RADIO_NAMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .radio import _blocks

        return getattr(_blocks, name)

    def __dir__() -> _typing.List[str]:
        return [*globals(), *_RADIO_NAMES]
