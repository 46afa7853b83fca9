// SPDX-License-Identifier: GPL-3.0-or-later
#include "recording/wav_decoder.h"

#include "support/require.h"

#include <sndfile.h>

#include <algorithm>
#include <cstdio>

namespace gr::ostbc::recording {
namespace {

//! Bytes in memory, opened by libsndfile.
class sound_in_memory
{
public:
    sound_in_memory(std::string_view bytes, SF_INFO& info) : d_bytes(bytes)
    {
        SF_VIRTUAL_IO access{length, seek, read, nullptr, tell};
        d_file = sf_open_virtual(&access, SFM_READ, &info, this);
        require(d_file, "libsndfile cannot read its format: {}", sf_strerror(nullptr));
    }
    sound_in_memory(const sound_in_memory&) = delete;
    sound_in_memory& operator=(const sound_in_memory&) = delete;
    ~sound_in_memory() { sf_close(d_file); }

    SNDFILE* file() const { return d_file; }

private:
    static sound_in_memory& of(void* self) { return *static_cast<sound_in_memory*>(self); }
    static sf_count_t tell(void* self) { return of(self).d_position; }
    static sf_count_t length(void* self)
    {
        return static_cast<sf_count_t>(of(self).d_bytes.size());
    }

    static sf_count_t seek(sf_count_t offset, int whence, void* self)
    {
        const sf_count_t origin = whence == SEEK_CUR   ? tell(self)
                                  : whence == SEEK_END ? length(self)
                                                       : 0;
        return of(self).d_position = std::clamp<sf_count_t>(origin + offset, 0, length(self));
    }

    static sf_count_t read(void* out, sf_count_t count, void* self)
    {
        const auto copied = static_cast<sf_count_t>(
            of(self).d_bytes.copy(static_cast<char*>(out), count, tell(self)));
        of(self).d_position += copied;
        return copied;
    }

    std::string_view d_bytes;
    sf_count_t d_position = 0;
    SNDFILE* d_file;
};

//! 0 for the encodings that are made for speech, and lose what a receiver needs.
int bytes_of(int encoding)
{
    switch (encoding) {
    case SF_FORMAT_PCM_U8:
        return 1;
    case SF_FORMAT_PCM_16:
        return 2;
    case SF_FORMAT_PCM_24:
        return 3;
    case SF_FORMAT_PCM_32:
    case SF_FORMAT_FLOAT:
        return 4;
    case SF_FORMAT_DOUBLE:
        return 8;
    default:
        return 0;
    }
}

} // namespace

wav_decoder::wav_decoder(std::string_view header)
{
    SF_INFO info{};
    const sound_in_memory sound(header, info);
    const int encoding = info.format & SF_FORMAT_SUBMASK;
    const bool is_big_endian = (info.format & SF_FORMAT_ENDMASK) == SF_ENDIAN_BIG;
    d_channels = info.channels;
    d_sample_rate = info.samplerate;
    d_value_bytes = bytes_of(encoding);
    d_raw_format =
        SF_FORMAT_RAW | encoding | (is_big_endian ? SF_ENDIAN_BIG : SF_ENDIAN_LITTLE);
    require(d_value_bytes > 0, "it is compressed audio; I and Q must be integers or floats");
}

void wav_decoder::decode(std::string_view data, float* out) const
{
    const auto values = static_cast<sf_count_t>(data.size() / d_value_bytes);
    if (values == 0)
        return;
    SF_INFO info{};
    info.samplerate = d_sample_rate;
    info.channels = 1;
    info.format = d_raw_format;
    const sound_in_memory sound(data, info);
    require(sf_read_float(sound.file(), out, values) == values,
            "libsndfile cannot decode the samples: {}", sf_strerror(sound.file()));
}

} // namespace gr::ostbc::recording
