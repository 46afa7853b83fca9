// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/channel_model.h"
#include "modem/receiver.h"

namespace gr::ostbc {

/*!
 * \brief Tells an ideal receiver of a burst, before its samples.
 *
 * The receiver then takes timing, frequency, noise and channel from the truth. Gains that the
 * truth lacks, such as a transmitter's trims or an amplifier's, are fitted to the training. A
 * frame that fails with such a gain, or with a fault that the truth does not describe, also
 * gets the estimating receiver's passes.
 *
 * \param config has the transmitter's amplitude and padding
 */
void reveal(const channel_truth& truth, const modem_config& config, receiver& listener);

} // namespace gr::ostbc
