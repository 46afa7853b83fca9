# SPDX-License-Identifier: GPL-3.0-or-later
"""Power-balanced orthogonal space-time block codes for GNU Radio."""
try:
    from .ostbc_python import *  # noqa: F401, F403
    from .ostbc_python import __version__  # noqa: F401
except ImportError as _error:
    from pathlib import Path as _Path

    from ._import_help import explain as _explain

    raise ImportError(_explain(_error, _Path(__file__).parent)) from _error


def __getattr__(name: str) -> object:
    # These load UHD, which those without a radio need not wait for.
    if name in ("usrp_transmitter", "usrp_receiver", "virtual_usrp_path"):
        from . import _usrp_blocks

        return getattr(_usrp_blocks, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
