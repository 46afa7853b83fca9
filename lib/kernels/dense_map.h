// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/backend.h"
#include "kernels/code_table.h"

#include <volk/volk_alloc.hh>

namespace gr::ostbc {

/*!
 * \brief A real matrix applied to each block of some complex streams, summed over the streams.
 *
 * Encoding for one antenna and combining on a fixed channel are both this.
 */
class dense_map
{
public:
    //! A block is \p inputs samples of each stream, and gives \p outputs samples.
    dense_map(int streams, int inputs, int outputs);

    void clear();

    //! The output gains of_real * Re(input) + of_imag * Im(input).
    void add(int stream, int input, int output, gr_complex of_real, gr_complex of_imag)
    {
        float* first = &d_weights[(stream * 2 * d_inputs + 2 * input) * d_row + 2 * output];
        first[0] += of_real.real();
        first[1] += of_real.imag();
        first[d_row] += of_imag.real();
        first[d_row + 1] += of_imag.imag();
        if (d_narrow_weights.empty())
            return;
        float* narrow = &d_narrow_weights[(stream * d_inputs + input) * max_lanes + 4 * output];
        narrow[0] += of_real.real();
        narrow[1] += of_imag.real();
        narrow[2] += of_real.imag();
        narrow[3] += of_imag.imag();
    }

    //! Indexed in floats: 2 n is the real part of sample n.
    float weight(int stream, int input_float, int output_float) const
    {
        return d_weights[(stream * 2 * d_inputs + input_float) * d_row + output_float];
    }

    //! Lets apply() pass over inputs whose weights are zero. For one stream, after the last
    //! add().
    void skip_zeros();

    void apply(const gr_complex* const* in, size_t blocks, float scale, gr_complex* out) const;

    int streams() const { return d_streams; }
    int inputs() const { return d_inputs; }
    int outputs() const { return d_outputs; }
    size_t row() const { return d_row; }
    const float* weights() const { return d_weights.data(); }

    //! If the outputs fill at most half of max_lanes: a row of that many floats for each input
    //! sample, which holds the weights of its two parts for each output float.
    const float* narrow_weights() const { return d_narrow_weights.data(); }

    //! After skip_zeros(): the input floats that reach two vectors of output, for each
    //! `used_step` floats at which those may start.
    const std::vector<std::vector<uint16_t>>& used_inputs() const { return d_used_inputs; }
    static constexpr size_t used_step = 4;

private:
    int d_streams;
    int d_inputs;
    int d_outputs;
    size_t d_row; //!< floats: the outputs, padded to whole vectors
    volk::vector<float> d_weights;
    volk::vector<float> d_narrow_weights;
    std::vector<std::vector<uint16_t>> d_used_inputs;
};

} // namespace gr::ostbc
