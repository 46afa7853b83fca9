# SPDX-License-Identifier: GPL-3.0-or-later
"""Power-balanced orthogonal space-time block codes for GNU Radio."""
from .ostbc_python import *  # noqa: F401, F403
from .ostbc_python import __version__  # noqa: F401
