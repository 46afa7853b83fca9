// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_usrp/hardware.h"

#include <uhd/stream.hpp>

namespace gr::ostbc::virtual_usrp {

//! \p ports has the physical port of each of the stream's channels.
uhd::tx_streamer::sptr make_tx_streamer(std::shared_ptr<hardware> device,
                                        const std::vector<int>& ports, bool host_uses_floats);
uhd::rx_streamer::sptr make_rx_streamer(std::shared_ptr<hardware> device,
                                        const std::vector<int>& ports, bool host_uses_floats);

} // namespace gr::ostbc::virtual_usrp
