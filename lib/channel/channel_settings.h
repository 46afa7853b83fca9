// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/setting.h"

#include <gnuradio/ostbc/channel_config.h>

// Exported for the bindings only.
namespace gr::ostbc {

//! Every field of channel_config.
OSTBC_API const setting_table<channel_config>& channel_settings();

//! Whether it belongs to a stage of faults.h. Those can all change while the channel runs.
OSTBC_API bool is_fault(const setting<channel_config>& entry);

//! Throws unless each fault's setting is in its range, or one of its choices.
void check_faults(const channel_config& config);

bool have_same_faults(const channel_config& a, const channel_config& b);
void copy_faults(const channel_config& from, channel_config& to);

} // namespace gr::ostbc
