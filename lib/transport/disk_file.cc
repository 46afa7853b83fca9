// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/disk_file.h"

#include "support/require.h"
#include "transport/authentication.h"

#include <fcntl.h>
#include <sodium.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace gr::ostbc::transport {

disk_file::disk_file(int descriptor, std::string path)
    : d_descriptor(descriptor), d_path(std::move(path))
{
}

disk_file::disk_file(disk_file&& other) noexcept
    : d_descriptor(std::exchange(other.d_descriptor, -1)), d_path(std::move(other.d_path)),
      d_is_temporary(std::exchange(other.d_is_temporary, false))
{
}

disk_file::~disk_file()
{
    if (d_is_temporary)
        unlink(d_path.c_str());
    if (d_descriptor >= 0)
        close(d_descriptor);
}

void disk_file::fail() const { throw file_error(errno, d_path); }

disk_file disk_file::open(const std::string& path)
{
    // Without O_NONBLOCK, a named pipe would wait for a writer before it could be refused.
    const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    require(descriptor >= 0, "{}: {}", path, std::strerror(errno));
    disk_file file(descriptor, path);
    struct stat status {
    };
    require(fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode), "{} is not a file",
            path);
    return file;
}

disk_file disk_file::duplicate(int descriptor)
{
    disk_file file(fcntl(descriptor, F_DUPFD_CLOEXEC, 0), "the input");
    if (file.d_descriptor < 0)
        file.fail();
    return file;
}

disk_file disk_file::temporary(const std::string& folder, int mode)
{
    std::string path = fmt::format("{}/.ostbc-{:016x}", folder, random_number());
    const int descriptor = ::open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (descriptor < 0)
        throw file_error(errno, folder);
    disk_file file(descriptor, std::move(path));
    file.d_is_temporary = true;
    return file;
}

disk_file disk_file::scratch(const std::string& folder)
{
    disk_file file = temporary(folder, S_IRUSR | S_IWUSR);
    unlink(file.d_path.c_str());
    file.d_is_temporary = false;
    file.d_path = folder;
    return file;
}

uint64_t disk_file::size() const
{
    struct stat status {
    };
    if (fstat(d_descriptor, &status) != 0)
        fail();
    return status.st_size;
}

void disk_file::resize(uint64_t size)
{
    if (ftruncate(d_descriptor, size) != 0)
        fail();
}

void disk_file::read(uint64_t offset, uint8_t* data, size_t count) const
{
    for (size_t done = 0; done < count;) {
        const ssize_t got = pread(d_descriptor, data + done, count - done, offset + done);
        if (got == 0)
            throw std::runtime_error("the file shrank while it was being read");
        if (got < 0 && errno != EINTR)
            fail();
        done += std::max<ssize_t>(got, 0);
    }
}

void disk_file::write(uint64_t offset, byte_view data)
{
    for (size_t done = 0; done < data.size;) {
        const ssize_t put =
            pwrite(d_descriptor, data.data + done, data.size - done, offset + done);
        if (put < 0 && errno != EINTR)
            fail();
        done += std::max<ssize_t>(put, 0);
    }
}

uint64_t disk_file::digest(const std::function<void()>& poll) const
{
    constexpr uint64_t block_bytes = 1 << 18;
    const uint64_t total = size();
    bytes block(std::min(total, block_bytes));
    crypto_hash_sha256_state state;
    crypto_hash_sha256_init(&state);
    for (uint64_t offset = 0; offset < total; offset += block_bytes) {
        const size_t count = std::min(total - offset, block_bytes);
        read(offset, block.data(), count);
        crypto_hash_sha256_update(&state, block.data(), count);
        if (poll)
            poll();
    }
    bytes hash(crypto_hash_sha256_BYTES);
    crypto_hash_sha256_final(&state, hash.data());
    return byte_view(hash).take_number(8);
}

std::string disk_file::keep_as(const std::string& stem)
{
    std::string name = stem + ".bin";
    struct stat status {
    };
    for (int number = 1; lstat(name.c_str(), &status) == 0; number++)
        name = fmt::format("{}-{}.bin", stem, number);
    if (fsync(d_descriptor) != 0 || rename(d_path.c_str(), name.c_str()) != 0)
        fail();
    d_is_temporary = false;
    return d_path = name;
}

uint64_t free_bytes(const std::string& folder)
{
    struct statvfs status {
    };
    if (statvfs(folder.c_str(), &status) != 0)
        throw file_error(errno, folder);
    return static_cast<uint64_t>(status.f_bavail) * status.f_frsize;
}

std::string scratch_folder()
{
    if (const char* chosen = std::getenv("TMPDIR"); chosen && *chosen)
        return chosen;
    return access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

} // namespace gr::ostbc::transport
