# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening USRPs, and the blocks that send and receive with them."""
