// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/settings.h"

#include "channel/channel_model.h"
#include "channel/channel_settings.h"
#include "support/require.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>

namespace gr::ostbc::virtual_usrp {
namespace {

// UHD keeps the comma for itself.
constexpr char list_separator = ':';
constexpr char row_separator = '/';
constexpr double most_count = 1e15;

std::vector<std::string> split(const std::string& text, char separator)
{
    std::vector<std::string> parts(1);
    for (const char c : text) {
        if (c == separator)
            parts.emplace_back();
        else
            parts.back() += c;
    }
    return parts;
}

//! Removes a number from the front of \p text.
std::optional<double> take_number(std::string_view& text)
{
    if (!text.empty() && text.front() == '+')
        text.remove_prefix(1);
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || std::isnan(value))
        return std::nullopt;
    text.remove_prefix(end - text.data());
    return value;
}

void parse(const std::string&, const std::string& text, std::string& value) { value = text; }

void parse(const std::string& key, const std::string& text, double& value)
{
    static const std::map<std::string_view, double> prefixes = {
        {"", 1}, {"n", 1e-9}, {"u", 1e-6}, {"k", 1e3}, {"K", 1e3}, {"M", 1e6}, {"G", 1e9}};
    std::string_view rest = text;
    const auto number = take_number(rest);
    require(number && prefixes.count(rest), "{} must be a number such as 20 or 1.5k, not '{}'",
            key, text);
    value = number.value_or(0) * prefixes.at(rest);
}

void parse(const std::string& key, const std::string& text, int64_t& value)
{
    double number = 0;
    parse(key, text, number);
    require(number == std::floor(number) && number >= 0 && number <= most_count,
            "{} must be a whole number from 0 on, not '{}'", key, text);
    value = static_cast<int64_t>(number);
}

void parse(const std::string& key, const std::string& text, int& value)
{
    int64_t wide = 0;
    parse(key, text, wide);
    require_range(key, wide, 0, std::numeric_limits<int>::max());
    value = static_cast<int>(wide);
}

void parse(const std::string& key, const std::string& text, bool& value)
{
    value = require_choice(key, text, {"false", "true"}) == 1;
}

void parse(const std::string& key, const std::string& text, uint64_t& value)
{
    const char* last = text.data() + text.size();
    const auto [end, error] = std::from_chars(text.data(), last, value);
    require(error == std::errc() && end == last,
            "{} must be a whole number from 0 on, not '{}'", key, text);
}

void parse(const std::string& key, const std::string& text, gr_complex& value)
{
    std::string_view rest = text;
    const auto first = take_number(rest);
    const bool has_both = !rest.empty() && (rest.front() == '+' || rest.front() == '-');
    const auto second = has_both ? take_number(rest) : 0.0;
    require(first && second && (rest == "j" || (rest.empty() && !has_both)),
            "{} needs numbers such as 1, 0.5j or 0.7-0.7j, not '{}'", key, text);
    value = gr_complex(first.value_or(0), second.value_or(0));
    if (rest == "j" && !has_both)
        value = {0, value.real()};
}

template <typename T>
void parse(const std::string& key, const std::string& text, std::vector<T>& values)
{
    for (const auto& part : split(text, list_separator))
        parse(key, part, values.emplace_back());
}

void parse(const std::string& key, const std::string& text, std::set<int64_t>& values)
{
    std::vector<int64_t> list;
    parse(key, text, list);
    values.insert(list.begin(), list.end());
}

void parse(const std::string& key, const std::string& text, matrix& value)
{
    const auto rows = split(text, row_separator);
    value = matrix(rows.size(), split(rows[0], list_separator).size());
    for (size_t r = 0; r < rows.size(); r++) {
        std::vector<gr_complex> row;
        parse(key, rows[r], row);
        require(row.size() == value.cols(), "the rows of {} differ in length", key);
        std::copy(row.begin(), row.end(), value.data() + r * row.size());
    }
}

//! Hands out each argument once, and knows which were never asked for.
class argument_reader
{
public:
    explicit argument_reader(std::map<std::string, std::string> given)
        : d_left(std::move(given))
    {
    }

    template <typename T>
    bool read(const std::string& key, T& value)
    {
        d_known.push_back(key);
        const auto entry = d_left.extract(key);
        if (entry)
            parse(key, entry.mapped(), value);
        return !entry.empty();
    }

    template <typename T>
    void read_count(const std::string& key, T& value, int64_t lowest, int64_t highest)
    {
        int64_t count = value;
        read(key, count);
        require_range(key, count, lowest, highest);
        value = static_cast<T>(count);
    }

    //! True for the second choice.
    bool read_choice(const std::string& key, const std::vector<std::string>& choices)
    {
        std::string name = choices[0];
        read(key, name);
        return require_choice(key, name, choices) == 1;
    }

    //! Takes key0, key1 and so on, by which UHD means one board each, and says how many.
    int skip_numbered(const std::string& key)
    {
        int count = 0;
        while (d_left.erase(key + std::to_string(count)))
            count++;
        d_left.erase(key);
        return count;
    }

    void refuse_the_rest() const
    {
        for (const auto& [key, value] : d_left) {
            require_choice("device argument", key, d_known);
            require(false, "write the device argument '{}' in lower case", key);
        }
    }

private:
    std::map<std::string, std::string> d_left;
    std::vector<std::string> d_known;
};

void read_boards(argument_reader& arguments, settings& s)
{
    // So that a radio's own arguments need only another type and product. Nothing is sent
    // there.
    s.mboards = std::max(1, arguments.skip_numbered("addr"));
    arguments.read_count("mboards", s.mboards, 1, s.model.most_boards);
    int most_channels = limits::antennas;
    if (!s.model.subdevices.empty())
        s.tx_channels = s.rx_channels = most_channels =
            std::min(most_channels, s.mboards * s.tx_per_board());
    arguments.read_count("tx_channels", s.tx_channels, 1, most_channels);
    arguments.read_count("rx_channels", s.rx_channels, 1, most_channels);
}

void read_clocks(argument_reader& arguments, settings& s)
{
    const product& model = s.model;
    s.master_clock_rate = model.default_clock_rate;
    s.chooses_own_clock =
        !arguments.read("master_clock_rate", s.master_clock_rate) && model.kind == family::b200;
    require_range("master_clock_rate", s.master_clock_rate, model.clock_range.lowest,
                  model.clock_range.highest);
    s.master_clock_rate = std::round(s.master_clock_rate);
    require(
        model.clock_rates.empty() ||
            std::count(model.clock_rates.begin(), model.clock_rates.end(), s.master_clock_rate),
        "the master_clock_rate of an {} is {}, not {}", model.name,
        fmt::format("{}", fmt::join(model.clock_rates, " or ")), s.master_clock_rate);
    arguments.read("clock_source", s.clock_source);
    arguments.read("time_source", s.time_source);
}

void read_buffers(argument_reader& arguments, settings& s)
{
    constexpr int64_t smallest = 1 << 12, largest = 1 << 24, default_usb_frames = 16;
    const auto read = [&](const char* key, const char* frames_key, int64_t& samples) {
        int64_t frames = default_usb_frames;
        arguments.read_count(frames_key, frames, 2, largest / s.model.packet_samples);
        const bool is_given = arguments.read(key, samples);
        require_range(key, samples, smallest, largest);
        const bool is_usb = !is_given && s.model.kind == family::b200;
        if (is_usb)
            samples = frames * s.model.packet_samples;
        return is_usb;
    };
    s.tx_buffer = s.model.tx_buffer;
    s.rx_buffer = s.model.rx_buffer;
    s.channels_share_tx_buffer = read("tx_buffer", "num_send_frames", s.tx_buffer);
    s.channels_share_rx_buffer = read("rx_buffer", "num_recv_frames", s.rx_buffer);
}

void read_channel(argument_reader& arguments, settings& s)
{
    channel_config& c = s.channel;
    c.snr_db = 30;
    c.samples_per_symbol = 2;
    arguments.read("snr", c.snr_db);
    for (const setting<channel_config>& entry : channel_settings()) {
        // The host sets the rate, and UHD's own finders reject a key of one letter.
        if (entry.name == "sample_rate")
            continue;
        const std::string key = entry.name == "h" ? "matrix" : entry.name;
        const bool is_given =
            std::visit([&](auto field) { return arguments.read(key, c.*field); }, entry.field);
        s.measures_signal_power &= !(is_given && key == "signal_power");
        s.fades_by_burst &= !(is_given && key == "block_length");
    }

    arguments.read("loss_db", s.loss_db);
    require_range("loss_db", s.loss_db, -100, 200);
    if (double gain_db = 0; arguments.read("reference_gain_db", gain_db)) {
        require_range("reference_gain_db", gain_db, 0, 100);
        s.reference_gain_db = gain_db;
    }
    s.random_lo_phase = !arguments.read_choice("lo_phase", {"random", "zero"});
    arguments.read("replay", s.replay);
}

void read_faults(argument_reader& arguments, settings& s)
{
    arguments.read("late_burst", s.late_burst);
    arguments.read("late_ticks", s.late_ticks);
    arguments.read("stall_burst", s.stall_burst);
    arguments.read("stall_s", s.stall_s);
    require_range("stall_s", s.stall_s, 0, 3600);
    arguments.read("underflow_burst", s.underflow_burst);
    arguments.read("overflow_burst", s.overflow_burst);
    arguments.read("overflow_sample", s.overflow_sample);
    arguments.read_count("overflow_length", s.overflow_length, 1, 1 << 30);
    arguments.read("late_start", s.late_start);
    arguments.read("dead_burst", s.dead_burst);
    arguments.read("dead_sample", s.dead_sample);
    for (const auto& [key, boards] :
         {std::pair{"no_ref", &s.no_ref}, std::pair{"no_pps", &s.no_pps},
          std::pair{"no_lo", &s.no_lo}})
        if (arguments.read(key, *boards))
            require_range(key, *boards->rbegin(), 0, s.mboards - 1);
}

} // namespace

settings parse_settings(const std::map<std::string, std::string>& given)
{
    settings s;
    argument_reader arguments(given);
    std::string unused;
    arguments.read("type", unused);
    arguments.read("name", unused);
    arguments.read("serial", s.serial);
    // The finder adds the first, and SoapySDR the others.
    for (const char* key : {"claimed", "driver", "label", "soapy_uhd_no_deeper"})
        arguments.skip_numbered(key);
    if (std::string name; arguments.read("product", name))
        s.model = product_named(name);
    read_boards(arguments, s);
    read_clocks(arguments, s);
    read_buffers(arguments, s);
    s.real_time = arguments.read_choice("pace", {"host", "real"});
    read_channel(arguments, s);
    read_faults(arguments, s);
    arguments.refuse_the_rest();
    return s;
}

} // namespace gr::ostbc::virtual_usrp
