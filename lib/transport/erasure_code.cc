// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/erasure_code.h"

#include <isa-l/erasure_code.h>

#include <algorithm>

namespace gr::ostbc::transport {
namespace {

constexpr uint64_t field_size = 256;
constexpr size_t table_bytes_per_weight = 32;

bool is_nonzero(uint8_t weight) { return weight != 0; }

} // namespace

uint64_t scramble(uint64_t x)
{
    x += 0x9E3779B97F4A7C15;
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9;
    x = (x ^ x >> 27) * 0x94D049BB133111EB;
    return x ^ x >> 31;
}

uint8_t random_weight(uint64_t repair, uint64_t data)
{
    return 1 + scramble(repair << 16 | (data & 0xFFFF)) % (field_size - 1);
}

uint8_t group_weight(uint64_t pieces, uint64_t repair, uint64_t data)
{
    return pieces + repair < field_size ? gf_inv((pieces + repair) ^ data)
                                        : random_weight(repair, data);
}

void weighted_adder::add(byte_view term, const uint8_t* weights, uint8_t* const* sums,
                         size_t count)
{
    if (term.size == 0 || count == 0)
        return;
    // The tables' form depends on ISA-L's version and on the processor, so they are not cached.
    d_tables.resize(std::max(d_tables.size(), count * table_bytes_per_weight));
    ec_init_tables(1, count, const_cast<uint8_t*>(weights), d_tables.data());
    ec_encode_data_update(term.size, 1, count, 0, d_tables.data(),
                          const_cast<uint8_t*>(term.data), const_cast<uint8_t**>(sums));
}

void weighted_adder::add(byte_view term, uint8_t weight, bytes& sum, size_t offset)
{
    sum.resize(std::max(sum.size(), offset + term.size));
    uint8_t* const start = sum.data() + offset;
    add(term, &weight, &start, 1);
}

bool equation_solver::add(uint64_t first, bytes weights, bytes value)
{
    for (auto it = d_rows.lower_bound(first);
         it != d_rows.end() && it->first < first + weights.size(); ++it) {
        const size_t offset = it->first - first;
        if (const uint8_t weight = weights[offset]) {
            d_adder.add(it->second.weights, weight, weights, offset);
            d_adder.add(it->second.value, weight, value);
        }
    }
    const size_t zeros =
        std::find_if(weights.begin(), weights.end(), is_nonzero) - weights.begin();
    if (zeros == weights.size())
        return false;

    const uint64_t pivot = first + zeros;
    const uint8_t scale = gf_inv(weights[zeros]);
    row added;
    d_adder.add({&weights[zeros], weights.size() - zeros}, scale, added.weights);
    d_adder.add(value, scale, added.value);
    for (auto it = d_rows.begin(); it != d_rows.end() && it->first < pivot; ++it) {
        row& earlier = it->second;
        const size_t offset = pivot - it->first;
        if (const uint8_t weight =
                offset < earlier.weights.size() ? earlier.weights[offset] : 0) {
            d_adder.add(added.weights, weight, earlier.weights, offset);
            d_adder.add(added.value, weight, earlier.value);
        }
    }
    d_rows.emplace(pivot, std::move(added));
    return true;
}

std::vector<std::pair<uint64_t, bytes>> equation_solver::take_solved()
{
    std::vector<std::pair<uint64_t, bytes>> solved;
    for (auto it = d_rows.begin(); it != d_rows.end();) {
        const bytes& weights = it->second.weights;
        if (std::any_of(weights.begin() + 1, weights.end(), is_nonzero)) {
            ++it;
        } else {
            solved.emplace_back(it->first, std::move(it->second.value));
            it = d_rows.erase(it);
        }
    }
    return solved;
}

void equation_solver::forget_before(uint64_t unknown)
{
    d_rows.erase(d_rows.begin(), d_rows.lower_bound(unknown));
}

} // namespace gr::ostbc::transport
