// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/differential_decoder.h>
#include <gnuradio/ostbc/differential_encoder.h>

#include "blocks/referenced_stream.h"
#include "kernels/differential.h"

namespace gr::ostbc {
namespace {

io_signature::sptr streams(int count)
{
    return io_signature::make(count, count, sizeof(gr_complex));
}

size_t symbols_of(const code& c) { return c.symbols(); }
size_t slots_of(const code& c) { return c.slots(); }

class differential_encoder_impl : public differential_encoder, referenced_stream
{
public:
    differential_encoder_impl(const code& code, const std::string& length_tag_key,
                              differential_encode_kernel kernel)
        : gr::block("ostbc_differential_encoder", streams(1), streams(code.antennas())),
          referenced_stream({symbols_of(code), 0}, {slots_of(code), slots_of(code)}, 1,
                            length_tag_key),
          d_kernel(std::move(kernel))
    {
    }

private:
    void restart(const gr_complex* const*, const gr_vector_void_star& out, size_t made) override
    {
        d_kernel.restart(advanced<gr_complex>(out.data(), out.size(), made).get());
    }

    void convert(const gr_complex* const* in, size_t codewords, const gr_vector_void_star& out,
                 size_t made) override
    {
        d_kernel.encode(in[0], codewords,
                        advanced<gr_complex>(out.data(), out.size(), made).get());
    }

    differential_encode_kernel d_kernel;
};

class differential_decoder_impl : public differential_decoder, referenced_stream
{
public:
    differential_decoder_impl(const code& code, int rx_antennas,
                              const std::string& length_tag_key,
                              differential_decode_kernel kernel)
        : gr::block("ostbc_differential_decoder", streams(rx_antennas),
                    io_signature::make2(1, 2, sizeof(gr_complex), sizeof(float))),
          referenced_stream({slots_of(code), slots_of(code)}, {symbols_of(code), 0},
                            rx_antennas, length_tag_key),
          d_kernel(std::move(kernel))
    {
    }

private:
    void restart(const gr_complex* const* in, const gr_vector_void_star&, size_t) override
    {
        d_kernel.restart(in);
    }

    void convert(const gr_complex* const* in, size_t codewords, const gr_vector_void_star& out,
                 size_t made) override
    {
        d_kernel.decode(in, codewords, static_cast<gr_complex*>(out[0]) + made,
                        out.size() > 1 ? static_cast<float*>(out[1]) + made : nullptr);
    }

    differential_decode_kernel d_kernel;
};

} // namespace

differential_encoder::sptr differential_encoder::make(const code& code,
                                                      const std::string& length_tag_key)
{
    return gnuradio::make_block_sptr<differential_encoder_impl>(
        code, length_tag_key, differential_encode_kernel(code));
}

differential_decoder::sptr differential_decoder::make(const code& code, int rx_antennas,
                                                      const std::string& length_tag_key)
{
    return gnuradio::make_block_sptr<differential_decoder_impl>(
        code, rx_antennas, length_tag_key, differential_decode_kernel(code, rx_antennas));
}

} // namespace gr::ostbc
