// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/code_file.h"

#include "design/files/characters.h"
#include "design/files/exact_constants.h"
#include "support/require.h"
#include "support/unicode.h"

#include <gnuradio/ostbc/conditions.h>
#include <gnuradio/ostbc/limits.h>

#include <array>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <mutex>
#include <set>

namespace gr::ostbc {
namespace {

void require_size(uintmax_t bytes)
{
    require(bytes <= limits::code_file_bytes, "a code file may have at most {} MiB",
            limits::code_file_bytes >> 20);
}

//! In the file's own symbols, where the checker speaks of dispersion matrices.
std::string explained(const violation& fault, const written_code& written)
{
    const auto symbol = [&](const std::string& matrix_name) {
        const std::string number = matrix_name.substr(1);
        return written.symbol_names.empty() ? "x" + number
                                            : written.symbol_names[std::stoi(number) - 1];
    };
    const std::string first = symbol(fault.matrices.front());
    const std::string second = symbol(fault.matrices.back());
    if (fault.matrices.size() == 1)
        return first + " does not reach all antennas orthogonally and with equal power";
    const std::string pair =
        first == second ? "the real and imaginary parts of " + first : first + " and " + second;
    return pair + (fault.condition == "(2)(i)" ? " differ in power" : " interfere");
}

void require_orthogonal(const written_code& written)
{
    const std::vector<violation> faults = check_code(written.A, written.B);
    if (faults.empty())
        return;
    const matrix& shape = written.A.front();
    require(shape.rows() >= shape.cols(),
            "not an orthogonal code: {} antennas (columns) need at least as many slots (rows), "
            "not {}; is the matrix transposed?",
            shape.cols(), shape.rows());
    std::string why = explained(faults.front(), written);
    // One wrong sign often breaks a symbol alone as well as a pair; the pair locates it.
    if (faults.front().matrices.size() == 1)
        for (const violation& fault : faults)
            if (fault.condition != "(2)(i)" &&
                fault.matrices.front().substr(1) != fault.matrices.back().substr(1)) {
                why += ", and " + explained(fault, written);
                break;
            }
    require(false, "not an orthogonal code: {} ({})", why, faults.front().message);
}

//! The code that the file means, though its constants may be rounded.
written_code made_orthogonal(written_code written)
{
    const auto holds = [](const written_code& w) { return check_code(w.A, w.B).empty(); };
    if (holds(written))
        return written;
    written_code exact = with_closed_forms(written);
    if (!holds(exact))
        if (auto nearest = nearest_orthogonal(std::move(written)); nearest && holds(*nearest))
            return *nearest;
    // With the rounding out of the way, the reason names the real fault.
    require_orthogonal(exact);
    return exact;
}

//! LaTeX too may start with a brace: "{\bf G} = ...".
bool is_json(std::string_view text)
{
    constexpr std::string_view spaces = " \t\n";
    const size_t first = text.find_first_not_of(spaces);
    const char second = at(text, text.find_first_not_of(spaces, first + 1));
    return at(text, first) == '{' &&
           (second == '"' || text.find('\\') == std::string_view::npos);
}

written_code read_contents(const std::string& contents)
{
    require_size(contents.size());
    const std::string text = plain_text(contents);
    return made_orthogonal(is_json(text) ? parse_code_json(text) : parse_codeword(text));
}

code to_code(const written_code& written, const std::string& name)
{
    const code result = code_from_matrices(
        written.A, written.B, printable(written.name.empty() ? name : written.name));
    return written.rotation_deg.empty() ? result : result.with_rotation(written.rotation_deg);
}

//! Not through GNU Radio's log, which Debian sends to standard output, among a command's data.
void warn(const std::string& note) { std::cerr << "ostbc: warning: " + note + "\n"; }

//! Each block of a flowgraph reads the code's file for itself.
void warn_once(const std::string& note)
{
    static std::mutex mutex;
    static std::set<std::string> given;
    const std::lock_guard lock(mutex);
    if (given.insert(note).second)
        warn(note);
}

std::string contents_of(const std::filesystem::path& path, std::filesystem::file_status status)
{
    using std::filesystem::file_type;
    require(status.type() == file_type::regular || status.type() == file_type::fifo, "{}",
            status.type() == file_type::directory ? "is a folder, not a code file"
                                                  : "is neither a file nor a pipe");
    std::error_code unknown_size;
    if (const auto size = file_size(path, unknown_size); !unknown_size)
        require_size(size);
    std::ifstream file(path, std::ios::binary);
    require(file.is_open(), "{}", std::strerror(errno));
    std::string contents;
    std::array<char, 1 << 16> block;
    while (file.read(block.data(), block.size()).gcount() > 0) {
        contents.append(block.data(), file.gcount());
        require_size(contents.size());
    }
    require(!file.bad(), "could not be read");
    return contents;
}

} // namespace

code code_from_text(const std::string& contents, const std::string& name)
{
    const written_code written = read_contents(contents);
    for (const std::string& note : written.notes)
        warn(note);
    return to_code(written, name);
}

std::optional<code> read_code_file(const std::string& path)
{
    std::error_code error;
    const auto status = std::filesystem::status(path, error);
    if (path.find('\0') != std::string::npos ||
        (!exists(status) && error != std::errc::permission_denied))
        return std::nullopt;
    try {
        require(!error, "{}", error.message());
        const written_code written = read_contents(contents_of(path, status));
        for (const std::string& note : written.notes)
            warn_once(printable(path) + ": " + note);
        return to_code(written, std::filesystem::path(path).stem());
    } catch (const std::invalid_argument& refusal) {
        throw std::invalid_argument(printable(path) + ": " + refusal.what());
    }
}

} // namespace gr::ostbc
