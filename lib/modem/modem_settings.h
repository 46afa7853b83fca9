// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/setting.h"

#include <gnuradio/ostbc/modem_config.h>

namespace gr::ostbc {

/*!
 * \brief Every field of modem_config. Exported for the bindings only.
 *
 * The group says which end a setting is for: "Waveform" must be the same at both and is stored
 * in recordings, "Transmitter" and "Receiver" are one end's, and each end has its own
 * "General". Ranges here are for options and Companion. The modem checks its own.
 */
OSTBC_API const setting_table<modem_config>& modem_settings();

//! The choices of modem_config::fec.
OSTBC_API std::vector<std::string> fec_names();

} // namespace gr::ostbc
