// SPDX-License-Identifier: GPL-3.0-or-later
// The device's front ends, rates and streams.
#include "support/require.h"
#include "virtual_usrp/streamers.h"
#include "virtual_usrp/tree.h"

#include <uhd/types/ranges.hpp>
#include <uhd/usrp/subdev_spec.hpp>

#include <algorithm>

namespace gr::ostbc::virtual_usrp {
namespace {

using uhd::fs_path;
using uhd::meta_range_t;
using uhd::usrp::subdev_spec_pair_t;
using uhd::usrp::subdev_spec_t;
using names = std::vector<std::string>;

constexpr double lo_settling_s = 1e-3;

//! The transmit or the receive half of the device.
struct side {
    std::string name;
    int per_board;
    std::vector<front_end> radio_state::*ports;
    //! multi_usrp takes the frequency to be the LO's plus this times the digital shift.
    double shift_sign;
    names antennas;
    product::range gain_db;
    std::vector<product::subdevice> subdevices;

    //! With no product, half of a board's ports are on each of two daughterboards.
    subdev_spec_pair_t subdev(int port) const
    {
        if (!subdevices.empty())
            return {subdevices[port].daughterboard, subdevices[port].front_end};
        const int on_first = (per_board + 1) / 2;
        return {port < on_first ? "A" : "B", std::to_string(port % on_first)};
    }

    int port_of(const subdev_spec_pair_t& wanted) const
    {
        std::string known;
        for (int port = 0; port < per_board; port++) {
            if (subdev(port) == wanted)
                return port;
            known += " " + subdev(port).db_name + ":" + subdev(port).sd_name;
        }
        throw uhd::value_error(fmt::format("there is no {} subdevice {}:{}, only{}", name,
                                           wanted.db_name, wanted.sd_name, known));
    }
};

meta_range_t to_uhd(const product::range& r) { return {r.lowest, r.highest, r.step}; }

class device : public uhd::device
{
public:
    explicit device(const settings& config)
        : d_hardware(std::make_shared<hardware>(config)), d_config(d_hardware->config),
          d_tx{"tx",      config.tx_per_board(),   &radio_state::tx,       1,
               {"TX/RX"}, config.model.tx_gain_db, config.model.subdevices},
          d_rx{"rx",
               config.rx_per_board(),
               &radio_state::rx,
               -1,
               {"RX2", "TX/RX"},
               config.model.rx_gain_db,
               config.model.subdevices},
          d_decimations(config.model.decimations())
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("gr-ostbc virtual USRP");
        add_motherboards(*_tree, *d_hardware);
        for (int board = 0; board < config.mboards; board++) {
            add_side(board, d_tx);
            add_side(board, d_rx);
        }
        check_channel_at_some_rate();
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        const std::lock_guard lock(d_stream_mutex);
        auto stream = make_tx_streamer(
            d_hardware, claim(d_tx, args, d_tx_stream.lock(), d_rx_stream.lock()),
            uses_floats(args));
        d_tx_stream = stream;
        return stream;
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        const std::lock_guard lock(d_stream_mutex);
        auto stream = make_rx_streamer(
            d_hardware, claim(d_rx, args, d_rx_stream.lock(), d_tx_stream.lock()),
            uses_floats(args));
        d_rx_stream = stream;
        return stream;
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override
    {
        const auto stream = d_tx_stream.lock();
        return stream && stream->recv_async_msg(metadata, timeout);
    }

private:
    void check_channel(const radio_state& state) const { const air trial(d_config, state); }

    //! Limits in hertz and seconds depend on the rate, which the host has yet to set.
    void check_channel_at_some_rate() const
    {
        radio_state state = d_hardware->lock().state;
        try {
            check_channel(state);
        } catch (const std::invalid_argument&) {
            for (int decimation = 1; decimation <= d_decimations.back(); decimation *= 2) {
                state.sample_rate = d_config.master_clock_rate / decimation;
                if (is_possible(state))
                    return;
            }
            throw;
        }
    }

    bool is_possible(const radio_state& state) const
    {
        try {
            check_channel(state);
            return true;
        } catch (const std::invalid_argument&) {
            return false;
        }
    }

    static bool uses_floats(const uhd::stream_args_t& args)
    {
        if ((args.cpu_format != "fc32" && args.cpu_format != "sc16") ||
            (!args.otw_format.empty() && args.otw_format != "sc16"))
            throw uhd::value_error("ostbc_sim streams fc32 or sc16, with sc16 on the wire");
        return args.cpu_format == "fc32";
    }

    subdev_spec_t subdevs(int board, const side& s) const
    {
        return _tree->access<subdev_spec_t>(board_path(board) / (s.name + "_subdev_spec"))
            .get();
    }

    //! The ports of a new stream.
    template <typename Same, typename Other>
    std::vector<int> claim(const side& s, const uhd::stream_args_t& args, const Same& same,
                           const Other& other)
    {
        if (same)
            throw uhd::runtime_error("ostbc_sim has one " + s.name +
                                     " stream, and it is in use");
        std::vector<int> all;
        for (int board = 0; board < d_config.mboards; board++)
            for (const auto& subdev : subdevs(board, s))
                all.push_back(board * s.per_board + s.port_of(subdev));
        std::vector<int> ports;
        for (const size_t channel :
             args.channels.empty() ? std::vector<size_t>{0} : args.channels) {
            if (channel >= all.size() || std::count(ports.begin(), ports.end(), all[channel]))
                throw uhd::index_error(fmt::format("no free {} channel {}", s.name, channel));
            ports.push_back(all[channel]);
        }
        if (d_config.model.kind == family::b200)
            prepare_b200(ports.size(), other ? other->get_num_channels() : 0);
        return ports;
    }

    void prepare_b200(size_t channels, size_t other_channels)
    {
        if (channels + other_channels == 3)
            throw uhd::runtime_error(
                "a B210 cannot run two channels one way and one the other");
        // A second channel can halve the clock, and so make the time jump.
        const double rate = d_hardware->lock().state.sample_rate;
        set_rate(rate, channels);
        if (tick_rate() > b200_highest_clock_rate(channels))
            throw uhd::value_error(
                "a B210's master clock is at most 30.72 MHz on two channels");
    }

    double tick_rate() const { return d_hardware->lock().time.tick_rate(); }

    size_t most_channels_streaming() const
    {
        const auto tx = d_tx_stream.lock();
        const auto rx = d_rx_stream.lock();
        return std::max<size_t>(tx ? tx->get_num_channels() : 1,
                                rx ? rx->get_num_channels() : 1);
    }

    uhd::property<double>& add_ranged(const fs_path& path, const meta_range_t& range,
                                      double value)
    {
        _tree->create<meta_range_t>(path / "range").set(range);
        return _tree->create<double>(path / "value")
            .set_coercer([=](double wanted) { return range.clip(wanted, true); })
            .set(value);
    }

    static fs_path front_end_path(int board, const side& s, const subdev_spec_pair_t& subdev)
    {
        return board_path(board) / "dboards" / subdev.db_name / (s.name + "_frontends") /
               subdev.sd_name;
    }

    void add_side(int board, const side& s)
    {
        subdev_spec_t all;
        for (int port = 0; port < s.per_board; port++) {
            all.push_back(s.subdev(port));
            add_front_end(board, s, s.subdev(port));
            add_dsp(board, s, port);
        }
        _tree->create<subdev_spec_t>(board_path(board) / (s.name + "_subdev_spec"))
            .set_coercer([&s](const subdev_spec_t& spec) {
                std::set<int> ports;
                for (const auto& subdev : spec)
                    if (!ports.insert(s.port_of(subdev)).second)
                        throw uhd::value_error("a subdevice is named twice");
                return spec;
            })
            .add_coerced_subscriber([=, &s](const subdev_spec_t&) { publish(board, s); })
            .set(all);
    }

    void add_front_end(int board, const side& s, const subdev_spec_pair_t& subdev)
    {
        const fs_path codec = board_path(board) / (s.name + "_codecs") / subdev.db_name;
        if (!_tree->exists(codec)) {
            _tree->create<std::string>(codec / "name").set("16-bit converter");
            _tree->create<int>(codec / "gains");
        }
        const fs_path path = front_end_path(board, s, subdev);
        _tree->create<std::string>(path / "name").set("virtual front end");
        _tree->create<std::string>(path / "connection").set("IQ");
        add_choice(*_tree, path / "antenna", s.antennas);
        add_ranged(path / "bandwidth", {2e5, 1e8}, 1e8);
        add_ranged(path / "gains/PGA", to_uhd(s.gain_db), 0)
            .add_coerced_subscriber([=, &s](double) { publish(board, s); });
        add_ranged(path / "freq", to_uhd(d_config.model.frequency_hz), 1e9)
            .add_coerced_subscriber([=, &s](double) {
                publish(board, s);
                control(*d_hardware, [&](hardware::access& device) {
                    board_state& state = device.boards[board];
                    const int64_t time = state.command_time;
                    const int64_t due = time ? device.time.clock(board).world_at(time) : 0;
                    state.lo_settled_at = std::max(device.time.now(), due) +
                                          std::llround(lo_settling_s * device.time.tick_rate());
                });
            });
        add_lock_sensor(*_tree, path / "sensors/lo_locked", *d_hardware,
                        [=](hardware::access& device) {
                            return device.time.now() >= device.boards[board].lo_settled_at &&
                                   !d_config.no_lo.count(board);
                        });
    }

    void add_dsp(int board, const side& s, int index)
    {
        const double clock = d_config.master_clock_rate;
        const fs_path path = board_path(board) / (s.name + "_dsps") / index;
        add_ranged(path / "freq", {-clock / 2, clock / 2}, 0)
            .add_coerced_subscriber([=, &s](double) { publish(board, s); });
        _tree->create<meta_range_t>(path / "rate/range").set_publisher([=] {
            meta_range_t rates;
            const double present_clock = tick_rate();
            for (auto ratio = d_decimations.rbegin(); ratio != d_decimations.rend(); ++ratio)
                rates.push_back(uhd::range_t(present_clock / *ratio));
            return rates;
        });
        _tree->create<double>(path / "rate/value")
            .set_publisher([this] { return d_hardware->lock().state.sample_rate; })
            .add_coerced_subscriber(
                [this](double rate) { set_rate(rate, most_channels_streaming()); });
    }

    void set_rate(double wanted, size_t channels)
    {
        const double clock = d_config.chooses_own_clock
                                 ? b200_automatic_clock_rate(wanted, channels)
                                 : d_config.master_clock_rate;
        const double ratio = clock / std::max(wanted, 1.0);
        const int decimation =
            *std::min_element(d_decimations.begin(), d_decimations.end(), [&](int a, int b) {
                return std::abs(a - ratio) < std::abs(b - ratio);
            });
        radio_state state = d_hardware->lock().state;
        const bool is_new = state.sample_rate != clock / decimation;
        state.sample_rate = clock / decimation;
        if (is_new || !d_rate_is_checked)
            check_channel(state);
        d_rate_is_checked = true;
        control(*d_hardware, [&](hardware::access& device) {
            device.time.set_rate(clock, decimation);
            device.state.sample_rate = state.sample_rate;
        });
    }

    //! Passes a board's gains and tuning on from the tree to the streamers.
    void publish(int board, const side& s)
    {
        const auto value = [&](const fs_path& path) {
            return _tree->access<double>(path / "value").get();
        };
        size_t dsp = 0;
        for (const auto& subdev : subdevs(board, s)) {
            const fs_path path = front_end_path(board, s, subdev);
            const double shift_hz =
                value(board_path(board) / (s.name + "_dsps") / dsp++ / "freq");
            const double lo_hz = value(path / "freq");
            const double gain_db = value(path / "gains/PGA");
            control(*d_hardware, [&](hardware::access& device) {
                front_end& port =
                    (device.state.*s.ports)[board * s.per_board + s.port_of(subdev)];
                port = {port.is_streaming, lo_hz, lo_hz + s.shift_sign * shift_hz, gain_db};
                device.state_version++;
            });
        }
    }

    const std::shared_ptr<hardware> d_hardware;
    const settings& d_config;
    const side d_tx;
    const side d_rx;
    const std::vector<int> d_decimations;
    std::mutex d_stream_mutex; //!< a sink and a source start in threads of their own
    bool d_rate_is_checked = false;
    std::weak_ptr<uhd::tx_streamer> d_tx_stream;
    std::weak_ptr<uhd::rx_streamer> d_rx_stream;
};

} // namespace

uhd::device::sptr make_device(const settings& config)
{
    return std::make_shared<device>(config);
}

} // namespace gr::ostbc::virtual_usrp
