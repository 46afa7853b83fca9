// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transport/bytes.h"

#include <gnuradio/ostbc/api.h>

#include <functional>
#include <string>
#include <system_error>

namespace gr::ostbc::transport {

struct OSTBC_API file_error : std::system_error {
    file_error(int number, const std::string& name)
        : std::system_error(number, std::generic_category(), name), path(name)
    {
    }

    std::string path;
};

//! An open file, read and written by offset. Failures throw file_error.
class OSTBC_API disk_file
{
public:
    //! Refuses anything but a regular file, with std::invalid_argument.
    static disk_file open(const std::string& path);
    static disk_file duplicate(int descriptor);
    //! A new hidden file in \p folder, which goes with this object unless it has been renamed.
    static disk_file temporary(const std::string& folder, int mode);
    //! A file with no name.
    static disk_file scratch(const std::string& folder);

    disk_file(disk_file&& other) noexcept;
    disk_file& operator=(disk_file&&) = delete;
    ~disk_file();

    const std::string& path() const { return d_path; }
    uint64_t size() const;
    void resize(uint64_t size);
    void read(uint64_t offset, uint8_t* data, size_t count) const;
    void write(uint64_t offset, byte_view data);

    //! The first 8 bytes of the SHA-256. \p poll is called now and then, and may throw.
    uint64_t digest(const std::function<void()>& poll = {}) const;

    //! Puts it safely on the disk as STEM.bin, or STEM-N.bin beside an earlier one.
    std::string keep_as(const std::string& stem);

private:
    disk_file(int descriptor, std::string path);
    [[noreturn]] void fail() const;

    int d_descriptor;
    std::string d_path;
    bool d_is_temporary = false;
};

uint64_t free_bytes(const std::string& folder);

//! TMPDIR, or else /var/tmp: some systems keep /tmp in memory.
std::string scratch_folder();

} // namespace gr::ostbc::transport
