# SPDX-License-Identifier: GPL-3.0-or-later
"""The wiring of a link from a file to a file, and its statistics."""
