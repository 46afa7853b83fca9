// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

//! How often this program has called operator new.
size_t allocations();
