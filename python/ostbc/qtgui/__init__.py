# SPDX-License-Identifier: GPL-3.0-or-later
"""Qt sinks. Importing this needs PyQt5, and making a sink a QApplication."""
from ._channel import channel_sink
from ._power import power_sink

__all__ = ["channel_sink", "power_sink"]
