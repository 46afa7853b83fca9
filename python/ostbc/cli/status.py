# SPDX-License-Identifier: GPL-3.0-or-later
"""Exit statuses. ValueError from a command means EXIT_USAGE, and RuntimeError EXIT_FAILED."""
EXIT_OK = 0
EXIT_FAILED = 1
EXIT_USAGE = 2


def cause_of(error: Exception) -> str:
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
