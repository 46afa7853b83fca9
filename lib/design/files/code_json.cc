// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/code_file.h"
#include "support/require.h"
#include "support/unicode.h"

#include <gnuradio/ostbc/limits.h>

#include <fmt/ranges.h>
#include <nlohmann/json.hpp>

#include <array>

namespace gr::ostbc {
namespace {

using nlohmann::json;

constexpr std::string_view format_name = "ostbc-code";
constexpr int format_version = 1;

//! Watches the parser, so that a file past the limits is refused before it is read whole.
class limit_guard
{
public:
    bool operator()(int depth, json::parse_event_t event, const json&)
    {
        using events = json::parse_event_t;
        require(depth <= limits::code_file_nesting, "the JSON is nested more than {} deep",
                limits::code_file_nesting);
        if (event == events::array_start || event == events::object_start)
            d_items[depth + 1] = 0;
        else if (event != events::value)
            return true;
        require(++d_items[depth] <= (depth == entry_depth ? limits::antennas : limits::slots),
                "a list is too long: a code has at most {} slots and {} antennas",
                limits::slots, limits::antennas);
        return true;
    }

private:
    static constexpr int entry_depth = 5; //!< A.re[symbol][slot][antenna]

    std::array<int, limits::code_file_nesting + 2> d_items{};
};

json parsed(std::string_view text)
{
    try {
        return json::parse(text, limit_guard());
    } catch (const json::parse_error& error) {
        // The library counts columns in bytes, so its own position is left out.
        const std::string_view what = error.what();
        throw std::invalid_argument(
            position_in(text, error.byte - 1) + ": bad JSON" +
            printable(what.substr(std::min(what.find(':'), what.size()))));
    } catch (const json::exception& error) {
        throw std::invalid_argument("bad JSON: " + printable(error.what()));
    }
}

//! Null if there is none. Keys are matched in any letter case.
const json& field(const json& object, std::string_view key)
{
    static const json none;
    if (object.is_object())
        for (auto item = object.begin(); item != object.end(); ++item)
            if (same_name(item.key(), key))
                return *item;
    return none;
}

// A misspelt "rotation_deg" would otherwise change the code without a word.
void require_known_keys(const json& object, const std::vector<std::string>& known)
{
    for (auto item = object.begin(); item != object.end(); ++item)
        require_choice("key", printable(item.key()), known);
}

size_t length_of(const json& list, const std::string& path, const char* of, size_t most)
{
    require(list.is_array() && !list.empty() && list.size() <= most,
            "{} must be a list of 1 to {} {}", path, most, of);
    return list.size();
}

double number(const json& value, const std::string& path)
{
    require(value.is_number(), "{} holds {} where a number belongs", path, value.type_name());
    return value.get<double>();
}

//! Adds \p unit times the numbers of [symbol][slot][antenna]; the first call sets the shape.
void add_part(matrices& sum, const json& part, const std::string& path,
              std::complex<double> unit)
{
    const size_t symbols = length_of(part, path, "matrices", limits::slots);
    const size_t slots = length_of(part[0], path + "[0]", "rows", limits::slots);
    const size_t antennas = length_of(part[0][0], path + "[0][0]", "numbers", limits::antennas);
    if (sum.empty())
        sum.assign(symbols, matrix(slots, antennas));
    const auto require_length = [&](const json& list, size_t length) {
        require(list.is_array() && list.size() == length,
                "{} must hold {} matrices, each of {} rows of {} numbers", path, sum.size(),
                sum[0].rows(), sum[0].cols());
    };
    require_length(part, sum.size());
    for (size_t i = 0; i < sum.size(); i++) {
        require_length(part[i], sum[i].rows());
        for (int row = 0; row < sum[i].rows(); row++) {
            require_length(part[i][row], sum[i].cols());
            for (int column = 0; column < sum[i].cols(); column++)
                sum[i](row, column) += unit * number(part[i][row][column], path);
        }
    }
}

matrices read_matrices(const json& document, const std::string& key)
{
    const json& parts = field(document, key);
    require(parts.is_object(), R"("{}" must be an object with "re" and, if complex, "im")",
            key);
    require_known_keys(parts, {"re", "im"});
    matrices result;
    add_part(result, field(parts, "re"), key + ".re", 1);
    if (!field(parts, "im").is_null())
        add_part(result, field(parts, "im"), key + ".im", {0, 1});
    return result;
}

//! A row a line.
std::string written_part(const matrices& list, bool imaginary)
{
    std::vector<std::string> blocks;
    for (const matrix& m : list) {
        std::vector<std::string> rows;
        std::vector<double> row(m.cols());
        for (int r = 0; r < m.rows(); r++) {
            // Adding zero turns -0 into 0.
            for (int c = 0; c < m.cols(); c++)
                row[c] = (imaginary ? m(r, c).imag() : m(r, c).real()) + 0.0;
            rows.push_back(fmt::format("[{}]", fmt::join(row, ", ")));
        }
        blocks.push_back(fmt::format("      [{}]", fmt::join(rows, ",\n       ")));
    }
    return fmt::format("[\n{}\n    ]", fmt::join(blocks, ",\n"));
}

std::string written_matrices(const matrices& list)
{
    return fmt::format("{{\n    \"re\": {},\n    \"im\": {}\n  }}", written_part(list, false),
                       written_part(list, true));
}

} // namespace

written_code parse_code_json(std::string_view text)
{
    const json document = parsed(text);
    const json& format = field(document, "format");
    require(format.is_string() && same_name(format.get<std::string>(), format_name),
            R"(this JSON is not a code file: it lacks "format": "{}")", format_name);
    const double version = number(field(document, "version"), "version");
    require(version == format_version,
            "the file has version {}, and this gr-ostbc reads only version {}{}", version,
            format_version, version > format_version ? "; upgrade it" : "");
    require_known_keys(document,
                       {"format", "version", "name", "comment", "rotation_deg", "A", "B"});

    written_code result;
    if (const json& name = field(document, "name"); !name.is_null()) {
        require(name.is_string(), "name must be a string");
        result.name = name.get<std::string>();
    }
    if (const json& angles = field(document, "rotation_deg"); !angles.is_null()) {
        length_of(angles, "rotation_deg", "angles", limits::slots);
        for (const json& angle : angles)
            result.rotation_deg.push_back(number(angle, "rotation_deg"));
    }
    result.A = read_matrices(document, "A");
    result.B = read_matrices(document, "B");
    return result;
}

std::string code::to_json() const
{
    return fmt::format(R"({{
  "format": "{}",
  "version": {},
  "name": {},
  "rotation_deg": [{}],
  "A": {},
  "B": {}
}}
)",
                       format_name, format_version, json(printable(d_name)).dump(),
                       fmt::join(d_rotation_deg, ", "), written_matrices(d_A),
                       written_matrices(d_B));
}

} // namespace gr::ostbc
