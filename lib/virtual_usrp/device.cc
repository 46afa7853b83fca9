// SPDX-License-Identifier: GPL-3.0-or-later
// The property tree that multi_usrp expects of a device, and its registration with UHD.
#include "support/require.h"
#include "virtual_usrp/module.h"
#include "virtual_usrp/streamers.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include <algorithm>
#include <dlfcn.h>

namespace gr::ostbc::virtual_usrp {
namespace {

using uhd::fs_path;
using uhd::meta_range_t;
using uhd::time_spec_t;
using uhd::usrp::subdev_spec_pair_t;
using uhd::usrp::subdev_spec_t;
using names = std::vector<std::string>;

constexpr const char* device_type = "ostbc_sim";
constexpr int most_decimation = 4096;
constexpr double lo_step_hz = 1e3;
constexpr double lo_settling_s = 1e-3;

//! The transmit or the receive half of the device.
struct side {
    std::string name;
    int per_board;
    std::vector<front_end> radio_state::*ports;
    //! multi_usrp takes the frequency to be the LO's plus this times the digital shift.
    double shift_sign;
    names antennas;

    //! Half of a board's ports are on each of two daughterboards, as on the X310 and N310.
    subdev_spec_pair_t subdev(int port) const
    {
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

fs_path board_path(int board) { return fs_path("/mboards") / board; }

class device : public uhd::device
{
public:
    explicit device(const settings& config)
        : d_hardware(std::make_shared<hardware>(config)), d_config(d_hardware->config),
          d_tx{"tx", config.tx_per_board(), &radio_state::tx, 1, {"TX/RX"}},
          d_rx{"rx", config.rx_per_board(), &radio_state::rx, -1, {"RX2", "TX/RX"}},
          d_boards(config.mboards)
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("gr-ostbc virtual USRP");
        for (int board = 0; board < config.mboards; board++) {
            add_board(board);
            add_clocks(board);
            add_side(board, d_tx);
            add_side(board, d_rx);
        }
        // Limits in hertz depend on the rate, which is not known yet: try the most lenient.
        radio_state state = d_hardware->lock().state;
        const double highest_hz =
            std::max({std::abs(config.channel.cfo_hz), config.channel.doppler_hz,
                      config.channel.phase_noise_hz});
        state.sample_rate =
            std::clamp(2 * highest_hz, config.master_clock_rate / most_decimation,
                       config.master_clock_rate);
        check_channel(state);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        auto stream = make_tx_streamer(
            d_hardware, claim(d_tx, args, d_tx_stream.lock(), d_rx_stream.lock()),
            uses_floats(args));
        d_tx_stream = stream;
        return stream;
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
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
    //! Guarded by the hardware's lock.
    struct board_state {
        bool uses_shared_reference = false;
        int64_t command_time = 0;
        int64_t lo_settled_at = 0;
    };

    void check_channel(const radio_state& state) const { const air trial(d_config, state); }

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
                           const Other& other) const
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
        if (d_config.product == "B210" && other &&
            other->get_num_channels() + ports.size() == 3)
            throw uhd::runtime_error(
                "a B210 cannot run two channels one way and one the other");
        return ports;
    }

    //! Runs \p action as a control transaction, which a dead device does not answer.
    template <typename Action>
    auto control(Action action)
    {
        auto locked = d_hardware->lock();
        if (locked.time.is_dead())
            throw uhd::io_error("no response to a control packet");
        return action(locked);
    }

    void add_choice(const fs_path& path, const names& options)
    {
        _tree->create<names>(path / "options").set(options);
        _tree->create<std::string>(path / "value")
            .set_coercer([=](const std::string& value) {
                if (!std::count(options.begin(), options.end(), value))
                    throw uhd::value_error("there is no " + path.leaf() + " '" + value + "'");
                return value;
            })
            .set(options[0]);
    }

    uhd::property<double>& add_ranged(const fs_path& path, const meta_range_t& range,
                                      double value)
    {
        _tree->create<meta_range_t>(path / "range").set(range);
        return _tree->create<double>(path / "value")
            .set_coercer([=](double wanted) { return range.clip(wanted, true); })
            .set(value);
    }

    void add_lock_sensor(const fs_path& path, const std::function<bool(timeline&)>& is_locked)
    {
        _tree->create<uhd::sensor_value_t>(path).set_publisher([=] {
            const bool locked = control([&](auto& device) { return is_locked(device.time); });
            return uhd::sensor_value_t(path.leaf(), locked, "locked", "unlocked");
        });
    }

    void add_board(int board)
    {
        const fs_path path = board_path(board);
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = d_config.serial + (board ? "-" + std::to_string(board) : "");
        eeprom["name"] = "virtual";
        _tree->create<uhd::usrp::mboard_eeprom_t>(path / "eeprom").set(eeprom);
        _tree->create<std::string>(path / "name").set(d_config.product);
        _tree->create<double>(path / "tick_rate").set_publisher([this] {
            return d_config.master_clock_rate;
        });
        add_choice(path / "clock_source", {"internal", "external", "gpsdo"});
        _tree->access<std::string>(path / "clock_source/value")
            .add_coerced_subscriber([=](const std::string& source) {
                control([&](auto&) {
                    d_boards[board].uses_shared_reference = source != "internal";
                });
            });
        add_lock_sensor(path / "sensors/ref_locked", [=](timeline&) {
            return !(d_boards[board].uses_shared_reference && d_config.no_ref.count(board));
        });
    }

    void add_time(const fs_path& path, const std::function<int64_t(timeline&)>& read,
                  const std::function<void(timeline&, int64_t)>& write)
    {
        const double rate = d_config.master_clock_rate;
        _tree->create<time_spec_t>(path)
            .set_publisher([=] {
                return time_spec_t::from_ticks(
                    control([&](auto& device) { return read(device.time); }), rate);
            })
            .add_coerced_subscriber([=](const time_spec_t& time) {
                control([&](auto& device) { write(device.time, time.to_ticks(rate)); });
            });
    }

    void add_clocks(int board)
    {
        const fs_path path = board_path(board);
        add_choice(path / "time_source", {"internal", "external", "gpsdo"});
        _tree->access<std::string>(path / "time_source/value")
            .add_coerced_subscriber([=](const std::string& source) {
                control([&](auto& device) {
                    device.time.clock(board).use_shared_pps(source != "internal");
                });
            });
        add_time(
            path / "time/now", [=](timeline& t) { return t.clock(board).time_at(t.now()); },
            [=](timeline& t, int64_t time) { t.clock(board).set_time(t.now(), time); });
        add_time(
            path / "time/pps", [=](timeline& t) { return t.clock(board).last_pps(); },
            [=](timeline& t, int64_t time) { t.clock(board).set_time_at_next_pps(time); });
        add_time(
            path / "time/cmd", [=](timeline&) { return d_boards[board].command_time; },
            [=](timeline&, int64_t time) { d_boards[board].command_time = time; });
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
        add_choice(path / "antenna", s.antennas);
        add_ranged(path / "bandwidth", {2e5, 1e8}, 1e8);
        add_ranged(path / "gains/PGA", {0, 90, 0.25}, 0)
            .add_coerced_subscriber([=, &s](double) { publish(board, s); });
        add_ranged(path / "freq", {1e7, 6e9, lo_step_hz}, 1e9)
            .add_coerced_subscriber([=, &s](double) {
                publish(board, s);
                control([&](auto& device) {
                    const int64_t time = d_boards[board].command_time;
                    const int64_t due = time ? device.time.clock(board).world_at(time) : 0;
                    d_boards[board].lo_settled_at =
                        std::max(device.time.now(), due) +
                        std::llround(lo_settling_s * d_config.master_clock_rate);
                });
            });
        add_lock_sensor(path / "sensors/lo_locked", [=](timeline& t) {
            return t.now() >= d_boards[board].lo_settled_at && !d_config.no_lo.count(board);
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
            for (int decimation = most_decimation; decimation >= 1; decimation--)
                rates.push_back(uhd::range_t(clock / decimation));
            return rates;
        });
        _tree->create<double>(path / "rate/value")
            .set_publisher([this] { return d_hardware->lock().state.sample_rate; })
            .add_coerced_subscriber([this](double rate) { set_rate(rate); });
    }

    void set_rate(double wanted)
    {
        const double clock = d_config.master_clock_rate;
        const int64_t decimation = wanted > clock / most_decimation
                                       ? std::llround(std::max(1.0, clock / wanted))
                                       : most_decimation;
        radio_state state = d_hardware->lock().state;
        if (state.sample_rate == clock / decimation && std::exchange(d_rate_is_checked, true))
            return;
        state.sample_rate = clock / decimation;
        check_channel(state);
        control([&](auto& device) {
            device.time.set_decimation(decimation);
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
            control([&](auto& device) {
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
    std::vector<board_state> d_boards;
    bool d_rate_is_checked = false;
    std::weak_ptr<uhd::tx_streamer> d_tx_stream;
    std::weak_ptr<uhd::rx_streamer> d_rx_stream;
};

//! It answers only when asked for by type, so that it never stands in for a real radio.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != device_type)
        return {};
    // UHD hands out one device per address returned here: that joins a sink and a source.
    uhd::device_addr_t address;
    address["type"] = device_type;
    address["serial"] = hint.get("serial", settings().serial);
    return {address};
}

uhd::device::sptr make(const uhd::device_addr_t& address)
{
    std::map<std::string, std::string> arguments;
    for (const auto& key : address.keys())
        arguments[key] = address[key];
    return std::make_shared<device>(parse_settings(arguments));
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(find, make, uhd::device::USRP);
}

std::string module_path()
{
    Dl_info info{};
    return dladdr(reinterpret_cast<void*>(&find), &info) ? info.dli_fname : "";
}

} // namespace gr::ostbc::virtual_usrp
