// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/encoder.h>

#include "blocks/codeword_stream.h"
#include "kernels/encode.h"
#include "kernels/streams.h"

namespace gr::ostbc {
namespace {

class encoder_impl : public encoder, codeword_stream
{
public:
    encoder_impl(const code& code, int vlen, const std::string& length_tag_key,
                 std::unique_ptr<encode_kernel> kernel)
        : gr::block(
              "ostbc_encoder", io_signature::make(1, 1, vlen * sizeof(gr_complex)),
              io_signature::make(code.antennas(), code.antennas(), vlen * sizeof(gr_complex))),
          codeword_stream(code.symbols(), code.slots(), 1, length_tag_key),
          d_kernel(std::move(kernel))
    {
    }

private:
    void convert(const gr_vector_const_void_star& in, uint64_t, uint64_t, size_t codewords,
                 const gr_vector_void_star& out) override
    {
        d_kernel->encode(static_cast<const gr_complex*>(in[0]), codewords,
                         advanced<gr_complex>(out.data(), out.size(), 0).get());
    }

    std::unique_ptr<encode_kernel> d_kernel;
};

} // namespace

encoder::sptr encoder::make(const code& code, int vlen, bool normalize,
                            const std::string& length_tag_key, const std::string& backend)
{
    return gnuradio::make_block_sptr<encoder_impl>(
        code, vlen, length_tag_key,
        encode_kernel::make({code, normalize}, vlen, parse_backend(backend)));
}

} // namespace gr::ostbc
