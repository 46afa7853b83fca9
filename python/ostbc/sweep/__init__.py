# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate sweeps: what `ostbc ber` and run_sweep do around the batches of lib/simulation."""
