// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/backend.h"
#include "kernels/code_table.h"

#include <memory>

namespace gr::ostbc {

/*!
 * \brief Space-time encoding. An item is vlen samples, each subcarrier coded on its own.
 */
class encode_kernel
{
public:
    static std::unique_ptr<encode_kernel> make(const code_table& table, int vlen,
                                               backend which);
    virtual ~encode_kernel() = default;

    //! Reads `symbols` items a codeword, and writes `slots` items to each antenna.
    virtual void encode(const gr_complex* x, size_t codewords, gr_complex* const* out) = 0;
};

std::unique_ptr<encode_kernel> make_volk_encoder(const code_table& table, int vlen);

} // namespace gr::ostbc
