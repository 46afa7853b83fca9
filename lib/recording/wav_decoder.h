// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/api.h>

#include <string_view>

// Exported for the bindings only.
namespace gr::ostbc::recording {

/*!
 * \brief The encoding of a WAV file's samples, as libsndfile reads it.
 *
 * Finding the samples is left to the caller: libsndfile believes the lengths in the header, and
 * recorders leave them at zero when they are killed, or let them wrap at 4 GiB.
 */
class OSTBC_API wav_decoder
{
public:
    //! \param header a WAV file with a format chunk. It needs no samples.
    explicit wav_decoder(std::string_view header);

    int channels() const { return d_channels; }
    int sample_rate() const { return d_sample_rate; }
    //! Of one value of one channel.
    int value_bytes() const { return d_value_bytes; }

    //! Writes a float for each whole value in \p data. Full scale is 1.
    void decode(std::string_view data, float* out) const;

private:
    int d_channels;
    int d_sample_rate;
    int d_value_bytes;
    int d_raw_format;
};

} // namespace gr::ostbc::recording
