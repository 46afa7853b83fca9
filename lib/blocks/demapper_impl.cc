// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/demapper.h>
#include <gnuradio/ostbc/limits.h>

#include "blocks/codeword_stream.h"
#include "kernels/demap.h"
#include "support/require.h"

#include <atomic>

namespace gr::ostbc {
namespace {

class demapper_impl : public demapper, codeword_stream
{
public:
    demapper_impl(demap_kernel kernel, bool soft, int vlen, const std::string& length_tag_key)
        : gr::block("ostbc_demapper",
                    io_signature::make2(1, 2, vlen * sizeof(gr_complex), vlen * sizeof(float)),
                    io_signature::make(1, 1, soft ? sizeof(float) : sizeof(uint8_t))),
          codeword_stream(1, vlen * kernel.bits_per_symbol(), 1, length_tag_key),
          d_kernel(std::move(kernel)), d_soft(soft), d_vlen(vlen)
    {
    }

    void set_noise_power(double noise_power) override
    {
        require_range("noise_power", noise_power, 1e-30, 1e30);
        d_noise_power = noise_power;
    }

    double noise_power() const override { return d_noise_power; }

private:
    void convert(const gr_vector_const_void_star& in, uint64_t, uint64_t, size_t items,
                 const gr_vector_void_star& out) override
    {
        const auto* x = static_cast<const gr_complex*>(in[0]);
        const float* gain = in.size() > 1 ? static_cast<const float*>(in[1]) : nullptr;
        if (d_soft)
            d_kernel.soft_bits(x, gain, items * d_vlen, static_cast<float>(1 / d_noise_power),
                               static_cast<float*>(out[0]));
        else
            d_kernel.hard_bits(x, items * d_vlen, static_cast<uint8_t*>(out[0]));
    }

    const demap_kernel d_kernel;
    const bool d_soft;
    const size_t d_vlen;
    std::atomic<double> d_noise_power = 1;
};

demapper::sptr make_demapper(demap_kernel kernel, bool soft, double noise_power, int vlen,
                             const std::string& length_tag_key)
{
    require_range("vlen", vlen, 1, limits::vlen);
    demapper::sptr block =
        gnuradio::make_block_sptr<demapper_impl>(std::move(kernel), soft, vlen, length_tag_key);
    block->set_noise_power(noise_power);
    return block;
}

} // namespace

demapper::sptr demapper::make(const constellation& constellation, bool soft, double noise_power,
                              int vlen, const std::string& length_tag_key)
{
    return make_demapper(demap_kernel(constellation), soft, noise_power, vlen, length_tag_key);
}

demapper::sptr demapper::make_for_points(const std::vector<gr_complex>& points, bool soft,
                                         double noise_power, int vlen,
                                         const std::string& length_tag_key)
{
    return make_demapper(demap_kernel::unscaled(points), soft, noise_power, vlen,
                         length_tag_key);
}

void demapper::require_one_dimension(unsigned dimensionality)
{
    require(dimensionality == 1, "the constellation's dimensionality must be 1, not {}",
            dimensionality);
}

} // namespace gr::ostbc
