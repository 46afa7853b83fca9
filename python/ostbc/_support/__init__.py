# SPDX-License-Identifier: GPL-3.0-or-later
"""Files, flowgraphs and imports, handled so that errors reach the user."""
