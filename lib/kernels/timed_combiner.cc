// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/timed_combiner.h"

#include "support/require.h"

#include <algorithm>

namespace gr::ostbc {

timed_combiner::timed_combiner(const code_table& table, int rx_antennas, int vlen,
                               backend which)
    : d_kernel(combine_kernel::make(table, rx_antennas, vlen, which)),
      d_rx_antennas(rx_antennas), d_antennas(table.antennas), d_slots(table.slots),
      d_symbols(table.symbols), d_vlen(vlen), d_slot_channels(rx_antennas)
{
}

void timed_combiner::set_channel(const std::vector<gr_complex>& h)
{
    d_kernel->set_channel(h.data(), h.size());
    d_changes.clear();
    apply({0, 0, static_cast<int>(d_rx_antennas), h});
}

void timed_combiner::schedule(size_t item, int rx, std::vector<gr_complex> h)
{
    const auto fills = [&](size_t rows) {
        return h.size() == rows * d_antennas || h.size() == rows * d_antennas * d_vlen;
    };
    const bool whole = fills(d_rx_antennas);
    require(whole || fills(1),
            "it has {} values, which fit neither {}x{} antennas nor one row of them", h.size(),
            d_rx_antennas, d_antennas);
    change c = {item, whole ? 0 : rx, whole ? static_cast<int>(d_rx_antennas) : 1,
                std::move(h)};
    // What is due at once is not queued, so that messages cannot pile up while samples pause.
    if (item == 0)
        apply(c);
    else
        d_changes.push_back(std::move(c));
}

void timed_combiner::apply(const change& c)
{
    const size_t row = d_antennas * d_vlen;
    const size_t repeats = c.rows * row / c.h.size();
    d_channel.resize(d_rx_antennas * row);
    auto target = d_channel.begin() + c.first_row * row;
    for (const gr_complex value : c.h)
        target = std::fill_n(target, repeats, value);
    d_kernel_is_stale = true;
}

void timed_combiner::combine(const gr_complex* const* y, size_t codewords, gr_complex* x,
                             float* gain)
{
    std::stable_sort(d_changes.begin(), d_changes.end(),
                     [](const change& a, const change& b) { return a.item < b.item; });
    auto next = d_changes.cbegin();
    const auto advance_to = [&](size_t item) {
        for (; next != d_changes.end() && next->item <= item; ++next)
            apply(*next);
    };
    for (size_t n = 0; n < codewords;) {
        const auto from = advanced<const gr_complex>(y, d_rx_antennas, n * d_slots * d_vlen);
        const size_t done = n * d_symbols * d_vlen;
        advance_to(n * d_slots);
        const size_t steady = (next == d_changes.end() ? codewords : next->item / d_slots) - n;
        if (steady > 0) {
            if (std::exchange(d_kernel_is_stale, false))
                d_kernel->set_channel(d_channel.data(), d_channel.size());
            d_kernel->combine(from.get(), steady, x + done, gain ? gain + done : nullptr);
            n += steady;
            continue;
        }
        const size_t row = d_antennas * d_vlen;
        d_channel.resize(d_rx_antennas * row);
        for (size_t slot = 0; slot < d_slots; slot++) {
            advance_to(n * d_slots + slot);
            for (size_t r = 0; r < d_rx_antennas; r++) {
                d_slot_channels[r].resize(d_slots * row);
                std::copy_n(&d_channel[r * row], row, &d_slot_channels[r][slot * row]);
            }
        }
        d_kernel->combine(from.get(), reading(d_slot_channels).get(), 1, x + done,
                          gain ? gain + done : nullptr);
        n++;
    }
    d_changes.clear();
}

} // namespace gr::ostbc
