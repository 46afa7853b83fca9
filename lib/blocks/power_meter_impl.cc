// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/limits.h>
#include <gnuradio/ostbc/power_meter.h>

#include "kernels/power.h"
#include "support/require.h"

#include <mutex>

namespace gr::ostbc {
namespace {

pmt::pmt_t to_message(const power_report& report)
{
    pmt::pmt_t dict = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        dict = pmt::dict_add(dict, pmt::intern(key), value);
    };
    const size_t antennas = report.mean_power.size();
    add("samples", pmt::from_uint64(report.samples));
    add("mean_power", pmt::init_f64vector(antennas, report.mean_power));
    add("peak_to_average", pmt::init_f64vector(antennas, report.peak_to_average));
    add("average_to_min", pmt::init_f64vector(antennas, report.average_to_min));
    add("zero_probability", pmt::init_f64vector(antennas, report.zero_probability));
    // pmt.to_python cannot convert vectors of 64-bit integers.
    add("clipped",
        pmt::init_f64vector(antennas, {report.clipped.begin(), report.clipped.end()}));
    add("imbalance_db", pmt::from_double(report.imbalance_db));
    return dict;
}

class power_meter_impl : public power_meter
{
public:
    power_meter_impl(int antennas, int64_t window, double clip_level)
        : gr::sync_block("ostbc_power_meter",
                         io_signature::make(antennas, antennas, sizeof(gr_complex)),
                         io_signature::make(0, 0, 0)),
          d_window(window), d_clip_level(static_cast<float>(clip_level)), d_current(antennas),
          d_last(antennas), d_earlier(antennas)
    {
        message_port_register_out(d_port);
    }

    power_report stats() const override
    {
        const std::lock_guard lock(d_mutex);
        return report_power(d_last[0].samples ? d_last : d_current);
    }

    power_report totals() const override
    {
        const std::lock_guard lock(d_mutex);
        auto all = d_earlier;
        for (size_t antenna = 0; antenna < all.size(); antenna++)
            all[antenna].add(d_current[antenna]);
        return report_power(all);
    }

    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        for (auto* tallies : {&d_current, &d_last, &d_earlier})
            tallies->assign(tallies->size(), {});
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        const std::lock_guard lock(d_mutex);
        for (size_t n = 0; n < count;) {
            const size_t run = std::min<uint64_t>(count - n, d_window - d_current[0].samples);
            for (size_t antenna = 0; antenna < in.size(); antenna++)
                d_current[antenna].add(static_cast<const gr_complex*>(in[antenna]) + n, run,
                                       d_clip_level);
            n += run;
            if (d_current[0].samples == d_window)
                close_window();
        }
        return count;
    }

private:
    void close_window()
    {
        for (size_t antenna = 0; antenna < d_current.size(); antenna++) {
            d_earlier[antenna].add(d_current[antenna]);
            d_last[antenna] = std::exchange(d_current[antenna], {});
        }
        if (!pmt::is_null(message_subscribers(d_port)))
            message_port_pub(d_port, to_message(report_power(d_last)));
    }

    const pmt::pmt_t d_port = pmt::intern("stats");
    const uint64_t d_window;
    const float d_clip_level;
    mutable std::mutex d_mutex;
    std::vector<power_tally> d_current;
    std::vector<power_tally> d_last;
    std::vector<power_tally> d_earlier;
};

} // namespace

power_meter::sptr power_meter::make(int antennas, int64_t window, double clip_level)
{
    require_range("antennas", antennas, 1, limits::antennas);
    require(window >= 1, "the window must be at least 1 sample, not {}", window);
    require(clip_level > 0, "clip_level must be above 0, not {}", clip_level);
    return gnuradio::make_block_sptr<power_meter_impl>(antennas, window, clip_level);
}

} // namespace gr::ostbc
