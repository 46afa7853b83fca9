// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/code_file.h"

#include "support/require.h"
#include "support/unicode.h"

#include <gnuradio/ostbc/conditions.h>
#include <gnuradio/ostbc/limits.h>

#include <array>
#include <cstring>
#include <filesystem>
#include <fstream>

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
        return written.letter +
               std::to_string(std::stoi(matrix_name.substr(1)) - 1 + written.first_index);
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
    require_size(contents.size());
    const std::string text = plain_text(contents);
    const size_t first = text.find_first_not_of(" \t\n");
    const bool is_json = first != std::string::npos && text[first] == '{';
    const written_code written = is_json ? parse_code_json(text) : parse_codeword(text);
    require_orthogonal(written);
    const code result = code_from_matrices(
        written.A, written.B, printable(written.name.empty() ? name : written.name));
    return written.rotation_deg.empty() ? result : result.with_rotation(written.rotation_deg);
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
        return code_from_text(contents_of(path, status), std::filesystem::path(path).stem());
    } catch (const std::invalid_argument& refusal) {
        throw std::invalid_argument(printable(path) + ": " + refusal.what());
    }
}

} // namespace gr::ostbc
