// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recording/retuner.h"

#include <gnuradio/block.h>

// Exported for the bindings only.
namespace gr::ostbc::recording {

/*!
 * \brief A retuner between a radio and a receiver.
 *
 * An rx_time tag that disagrees with the sample count ends one stream and begins another, whose
 * first sample gets that time. The output has its own rx_rate tag. Other tags are dropped.
 */
class OSTBC_API retuning_block : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<retuning_block>;

    static sptr make(int antennas, const tuning& settings);
};

} // namespace gr::ostbc::recording
