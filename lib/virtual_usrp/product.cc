// SPDX-License-Identifier: GPL-3.0-or-later
// The figures are from UHD's source; docs/virtual-usrp.md names the files.
#include "virtual_usrp/product.h"

#include "support/require.h"

#include <cmath>
#include <set>

namespace gr::ostbc::virtual_usrp {
namespace {

constexpr int64_t bytes_per_sample = 4;
constexpr int b200_most_decimation = 512;

product before_rfnoc(family kind)
{
    product p;
    p.kind = kind;
    p.most_cic_ratio = 128;
    p.most_halfbands = 2;
    return p;
}

product with_rfnoc()
{
    product p;
    p.most_cic_ratio = 255;
    p.most_halfbands = 2;
    // A stream endpoint holds 32768 words of two samples, and the host's socket 2.5 MB.
    p.tx_buffer = 65536;
    p.rx_buffer = 2'500'000 / bytes_per_sample;
    p.link_bits_per_s = 10e9;
    return p;
}

product b210()
{
    product p = before_rfnoc(family::b200);
    p.name = p.board_name = "B210";
    p.subdevices = {{"A", "A"}, {"A", "B"}};
    p.most_boards = 1;
    p.default_clock_rate = 16e6;
    p.clock_range = {220e3, b200_highest_clock_rate(1), 1};
    p.time_sources = {"internal", "none", "external", "gpsdo"};
    p.frequency_hz.lowest = 50e6;
    p.tx_gain_db = {0, 89.75, 0.25};
    p.rx_gain_db = {0, 76, 1};
    // A USB frame of 8176 bytes, less its header. The buffers are counted in these frames.
    p.packet_samples = 2040;
    p.link_bits_per_s = 4e9; // USB 3.0, less its line code
    return p;
}

//! With two UBX daughterboards.
product x310()
{
    product p = with_rfnoc();
    p.name = p.board_name = "X310";
    p.subdevices = {{"A", "0"}, {"B", "0"}};
    p.clock_rates = {200e6, 184.32e6};
    p.lock_error = "Reference Clock PLL failed to lock to external source.";
    p.tx_gain_db = {0, 31.5, 0.5};
    p.rx_gain_db = {0, 37.5, 0.5};
    return p;
}

product n310()
{
    product p = with_rfnoc();
    p.name = "N310";
    p.board_name = "n310";
    p.subdevices = {{"A", "0"}, {"A", "1"}, {"B", "0"}, {"B", "1"}};
    p.default_clock_rate = 125e6;
    p.clock_rates = {122.88e6, 125e6, 153.6e6};
    p.lock_error = "At least one PLL did not lock! Check the logs for details.";
    p.has_mpm = true;
    p.frequency_hz.lowest = 1e6;
    p.tx_gain_db = {0, 65, 0.5};
    p.rx_gain_db = {0, 75, 0.5};
    return p;
}

//! With an SBX daughterboard.
product n210()
{
    product p = before_rfnoc(family::n200);
    p.name = "N210";
    p.board_name = "N210r4";
    p.subdevices = {{"A", "0"}};
    p.default_clock_rate = 100e6;
    p.clock_rates = {100e6};
    // Gigabit Ethernet carries 25 MS/s.
    p.least_decimation = 4;
    p.clock_sources = {"internal", "external", "mimo"};
    p.time_sources = {"none", "external", "_external_", "mimo"};
    p.frequency_hz = {400e6, 4.4e9, 1e3};
    p.tx_gain_db = {0, 31.5, 0.5};
    p.rx_gain_db = {0, 38, 0.5};
    // A 1500-byte Ethernet frame, 1 MiB of SRAM, and a socket of 50 MB.
    p.packet_samples = 363;
    p.link_bits_per_s = 1e9;
    p.tx_buffer = (1 << 20) / bytes_per_sample;
    p.rx_buffer = 50'000'000 / bytes_per_sample;
    return p;
}

} // namespace

double product::packet_s() const
{
    return link_bits_per_s > 0 ? 8.0 * bytes_per_sample * packet_samples / link_bits_per_s : 0;
}

std::vector<int> product::decimations() const
{
    std::set<int> all;
    for (int halfbands = 0; halfbands <= most_halfbands; halfbands++)
        for (int cic = 1; cic <= most_cic_ratio; cic++)
            all.insert(cic << halfbands);
    return {all.lower_bound(least_decimation), all.end()};
}

product product_named(const std::string& name)
{
    for (const auto make : {b210, x310, n310, n210})
        if (product known = make(); same_name(known.name, name))
            return known;
    product other;
    other.name = other.board_name = name;
    return other;
}

double b200_highest_clock_rate(size_t channels) { return channels > 1 ? 30.72e6 : 61.44e6; }

double b200_automatic_clock_rate(double sample_rate, size_t channels)
{
    const double highest = b200_highest_clock_rate(channels);
    require(sample_rate >= 1 && sample_rate <= highest,
            "a B210 has no clock for {} samples a second on {} channels", sample_rate,
            channels);
    int ratio = 1;
    while (ratio < b200_most_decimation && 2 * ratio * sample_rate <= highest)
        ratio *= 2;
    // The driver avoids a lone half-band filter.
    return std::round(sample_rate) * (ratio == 2 ? 1 : ratio);
}

} // namespace gr::ostbc::virtual_usrp
