// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/ldpc_decoder.h"

#include "support/numbers.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/ldpc_decoder.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#ifndef OSTBC_LDPC_CONSTANTS
#define OSTBC_LDPC_CONSTANTS
namespace gr::ostbc {
namespace {

// Inside the decoder a value is log P(0)/P(1), so that its sign bit is its bit. Six units to
// the nat is the finest scale at which the correction of box_plus() fits a table of 16.
constexpr float units_per_nat = 6;
// Half the range, so that a saturated belief is still sure without any one of its messages.
constexpr uint8_t largest_message = 63;
// Well below a message, so that one check can overrule a soft bit that is both sure and wrong.
constexpr float largest_soft_bit = 42;
constexpr size_t widest_vector = 64;

} // namespace
} // namespace gr::ostbc
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

using namespace hwy::HWY_NAMESPACE;

constexpr CappedTag<int8_t, widest_vector> values;
constexpr RebindToUnsigned<decltype(values)> sizes;
using value_vec = Vec<decltype(values)>;
using size_vec = Vec<decltype(sizes)>;
constexpr size_t lanes = MaxLanes(values);

HWY_INLINE size_vec size_of(value_vec v) { return BitCast(sizes, Abs(v)); }
HWY_INLINE auto is_negative(value_vec v) { return Lt(v, Zero(values)); }

//! The checks of odd \p parity, where only the first \p count lanes are checks.
HWY_INLINE auto failing(value_vec parity, size_t count)
{
    return And(is_negative(parity), FirstN(values, std::min(count, lanes)));
}

//! log(1 + e^-x) for x of 0 to 15 units. It rounds to 0 from there on.
alignas(16) constexpr uint8_t corrections[16] = {4, 4, 3, 3, 3, 2, 2, 2,
                                                 1, 1, 1, 1, 1, 1, 1, 0};

//! How sure the sum of two bits is: min(a, b) + log(1 + e^-(a + b)) - log(1 + e^-|a - b|).
HWY_INLINE size_vec box_plus(size_vec a, size_vec b, size_vec table)
{
    const auto correction = [&](size_vec x) HWY_ATTR {
        return TableLookupBytes(table, Min(x, Set(sizes, 15)));
    };
    const size_vec low = Min(a, b);
    return SaturatedSub(Add(low, correction(SaturatedAdd(a, b))),
                        correction(Sub(Max(a, b), low)));
}

//! What a vector of checks answers. The two least sure bits each get the sum of all others;
//! the rest get the sum of all, in which their own share is small.
struct answers {
    HWY_INLINE answers() = default; // an implicit one would miss the NEON target

    value_vec parity;
    size_vec least;
    size_vec second;
    size_vec to_least;
    size_vec to_second;
    size_vec to_rest;
};

} // namespace

//! One iteration. Returns how many checks were unsatisfied when their turn came.
size_t update_layers(const ldpc_decoder::schedule& plan, int8_t* HWY_RESTRICT beliefs,
                     int8_t* HWY_RESTRICT messages)
{
    const size_t lifting = plan.lifting;
    const size_t vectors = ceil_div(lifting, lanes);
    const size_vec table = LoadDup128(sizes, corrections);
    const size_vec limit = Set(sizes, largest_message);
    answers found[ldpc_code::largest_lifting / lanes];
    // A layer's beliefs as they were, since writing them rotates their columns.
    HWY_ALIGN int8_t before[ldpc_code::largest_lifting * base_graph::largest_row_degree];
    size_t unsatisfied = 0;
    for (const auto& layer : plan.layers) {
        const ldpc_decoder::edge* edges = &plan.edges[layer.first_edge];
        const size_t degree = layer.degree;

        // A check looks at what each bit believes without the check's last message.
        for (size_t v = 0; v < vectors; v++) {
            value_vec parity = Zero(values);
            const auto take = [&](size_t e) HWY_ATTR {
                const size_t place = (v * degree + e) * lanes;
                const value_vec belief = LoadU(values, beliefs + edges[e].read + v * lanes);
                Store(belief, values, before + place);
                const value_vec extrinsic =
                    SaturatedSub(belief, LoadU(values, messages + place));
                parity = Xor(parity, extrinsic);
                return size_of(extrinsic);
            };
            const size_vec a = take(0);
            const size_vec b = take(1);
            size_vec least = Min(a, b);
            size_vec second = Max(a, b);
            size_vec rest = Set(sizes, UINT8_MAX);
            for (size_t e = 2; e < degree; e++) {
                const size_vec size = take(e);
                const size_vec displaced = Max(second, size);
                rest = e == 2 ? displaced : box_plus(rest, displaced, table);
                second = Min(second, Max(least, size));
                least = Min(least, size);
            }
            const size_vec to_least = box_plus(rest, second, table);
            found[v] = {parity,
                        least,
                        second,
                        Min(to_least, limit),
                        Min(box_plus(rest, least, table), limit),
                        Min(box_plus(to_least, least, table), limit)};
            unsatisfied += CountTrue(values, failing(parity, lifting - v * lanes));
        }

        // Backwards, so that the second copy covers what the last vector writes past the first.
        for (size_t v = vectors; v-- > 0;) {
            const answers check = found[v];
            for (size_t e = 0; e < degree; e++) {
                const size_t place = (v * degree + e) * lanes;
                const value_vec old_belief = Load(values, before + place);
                const value_vec old_message = LoadU(values, messages + place);
                const value_vec extrinsic = SaturatedSub(old_belief, old_message);
                const size_vec size = size_of(extrinsic);
                const value_vec answer =
                    BitCast(values, IfThenElse(Eq(size, check.least), check.to_least,
                                               IfThenElse(Eq(size, check.second),
                                                          check.to_second, check.to_rest)));
                const value_vec message =
                    IfThenElse(is_negative(Xor(check.parity, extrinsic)), Neg(answer), answer);
                // The stored message changes by exactly as much as the belief does. Whatever
                // saturation swallowed unrecorded would add up over the iterations, until the
                // surest bits turned over and took the block with them.
                const value_vec belief = SaturatedAdd(old_belief, Sub(message, old_message));
                StoreU(Add(old_message, Sub(belief, old_belief)), values, messages + place);
                int8_t* column = beliefs + edges[e].column + v * lanes;
                StoreU(belief, values, column);
                StoreU(belief, values, column + lifting);
            }
        }
        messages += vectors * degree * lanes;
    }
    return unsatisfied;
}

bool checks_hold(const ldpc_decoder::schedule& plan, const int8_t* beliefs, bool of_core)
{
    for (const auto& layer : plan.layers)
        for (size_t first = 0; layer.is_core == of_core && first < plan.lifting;
             first += lanes) {
            value_vec parity = Zero(values);
            for (size_t e = layer.first_edge; e < layer.first_edge + layer.degree; e++)
                parity = Xor(parity, LoadU(values, beliefs + plan.edges[e].settled + first));
            if (!AllFalse(values, failing(parity, plan.lifting - first)))
                return false;
        }
    return true;
}

void quantise(const float* soft, size_t count, int8_t* out)
{
    constexpr CappedTag<float, 16> floats;
    constexpr Rebind<int8_t, decltype(floats)> bytes;
    constexpr size_t width = MaxLanes(floats);
    const auto scale = Set(floats, -units_per_nat);
    const auto limit = Set(floats, largest_soft_bit);
    const auto convert = [&](const float* from, int8_t* to) HWY_ATTR {
        const auto scaled = Clamp(Mul(LoadU(floats, from), scale), Neg(limit), limit);
        StoreU(DemoteTo(bytes, NearestInt(scaled)), bytes, to);
    };
    size_t n = 0;
    for (; n + width <= count; n += width)
        convert(soft + n, out + n);
    float rest[width] = {};
    int8_t converted[width];
    std::copy(soft + n, soft + count, rest);
    convert(rest, converted);
    std::copy_n(converted, count - n, out + n);
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(update_layers);
HWY_EXPORT(checks_hold);
HWY_EXPORT(quantise);

namespace {

// Iterations without a new low in unsatisfied checks, after which a block is given up.
constexpr unsigned patience = 16;
// A new low must be this share below the last, or chance alone would keep setting records.
constexpr double least_progress = 0.03;

//! The core's checks cover the whole message. When they hold this many times in a row, what is
//! still wrong is parity that only one check can correct. In a small code they can hold by
//! chance; from this size on, that was not seen once in 200 000 blocks near the threshold.
unsigned core_confirmations(size_t lifting) { return lifting >= 88 ? 1 : 3; }

//! The sign bits of eight values, the first highest.
uint8_t sign_bits(const int8_t* values)
{
    uint64_t word = 0;
    for (size_t n = 0; n < 8; n++)
        word |= uint64_t{static_cast<uint8_t>(values[n])} << 8 * n;
    return (word >> 7 & 0x0101010101010101) * 0x8040201008040201 >> 56;
}

} // namespace

void ldpc_decoder::prepare(const ldpc_code& code)
{
    d_code = code;
    const size_t lifting = code.lifting;
    std::vector<std::vector<ldpc_code::circulant>> rows(code.rows);
    for (const auto& circulant : code.circulants())
        rows[circulant.row].push_back(circulant);
    // Rows with few bits learn the most at first. In this order, a clean block takes one pass.
    std::stable_sort(rows.begin(), rows.end(),
                     [](const auto& a, const auto& b) { return a.size() < b.size(); });

    d_rotations.assign(code.columns(), 0);
    for (const auto& row : rows)
        for (const auto& circulant : row)
            d_rotations[circulant.column] = circulant.shift;

    d_column_stride = round_up(2 * lifting + widest_vector, widest_vector);
    d_schedule = {lifting, {}, {}};
    std::vector<size_t> latest = d_rotations;
    for (const auto& row : rows) {
        d_schedule.layers.push_back({static_cast<uint32_t>(d_schedule.edges.size()),
                                     static_cast<uint32_t>(row.size()),
                                     row[0].row < base_graph::core_rows});
        for (const auto& c : row) {
            const auto offset = [&](size_t rotation) {
                return static_cast<uint32_t>(c.column * d_column_stride +
                                             (c.shift + lifting - rotation) % lifting);
            };
            d_schedule.edges.push_back(
                {offset(c.shift), offset(latest[c.column]), offset(d_rotations[c.column])});
            latest[c.column] = c.shift;
        }
    }
    d_columns.resize(code.columns() * d_column_stride);
    d_messages.resize(d_schedule.edges.size() * round_up(lifting, widest_vector));
}

void ldpc_decoder::load(const float* soft, size_t count, beliefs& believed)
{
    believed.resize(d_code.columns() * d_code.lifting);
    int8_t* codeword = believed.data();
    const size_t message = d_code.sent_message_bits();
    std::memset(codeword, 0, believed.size());
    std::memset(codeword + d_code.message_bits, INT8_MAX,
                d_code.parity_start() - d_code.message_bits);
    HWY_DYNAMIC_DISPATCH(quantise)(soft, message, codeword + d_code.punctured_bits());
    HWY_DYNAMIC_DISPATCH(quantise)
    (soft + message, count - message, codeword + d_code.parity_start());

    const size_t lifting = d_code.lifting;
    for (size_t column = 0; column < d_rotations.size(); column++, codeword += lifting) {
        int8_t* to = &d_columns[column * d_column_stride];
        to = std::copy(codeword + d_rotations[column], codeword + lifting, to);
        to = std::copy_n(codeword, lifting, to);
        std::copy_n(codeword, d_rotations[column], to);
    }
    std::memset(d_messages.data(), 0, d_messages.size());
}

ldpc_decoder::outcome ldpc_decoder::iterate()
{
    const auto hold = [&](bool of_core) {
        return HWY_DYNAMIC_DISPATCH(checks_hold)(d_schedule, d_columns.data(), of_core);
    };
    size_t fewest_unsatisfied = SIZE_MAX;
    unsigned last_progress = 0;
    unsigned core_held_for = 0;
    for (unsigned iteration = 1;; iteration++) {
        const size_t unsatisfied = HWY_DYNAMIC_DISPATCH(update_layers)(
            d_schedule, d_columns.data(), d_messages.data());
        core_held_for = hold(true) ? core_held_for + 1 : 0;
        if (core_held_for == core_confirmations(d_code.lifting) ||
            (core_held_for > 0 && hold(false)))
            return {true, iteration};
        if (unsatisfied < (1 - least_progress) * fewest_unsatisfied) {
            fewest_unsatisfied = unsatisfied;
            last_progress = iteration;
        }
        if (iteration == most_iterations || iteration - last_progress == patience)
            return {false, iteration};
    }
}

void ldpc_decoder::unload(beliefs& believed) const
{
    const size_t lifting = d_code.lifting;
    for (size_t column = 0; column < d_rotations.size(); column++)
        std::copy_n(&d_columns[column * d_column_stride + lifting - d_rotations[column]],
                    lifting, &believed[column * lifting]);
}

ldpc_decoder::outcome ldpc_decoder::decode(const ldpc_code& code, const float* soft,
                                           size_t count, uint8_t* bytes, beliefs& believed)
{
    if (!(code == d_code))
        prepare(code);
    load(soft, count, believed);
    const outcome result = iterate();
    unload(believed);
    const int8_t* message = believed.data();
    for (size_t n = 0; n < code.message_bits / 8; n++)
        bytes[n] = sign_bits(message + 8 * n);
    return result;
}

void ldpc_decoder::mean_signs(const ldpc_code& code, const beliefs& believed, size_t count,
                              float* signs)
{
    static const auto table = [] {
        std::array<float, 256> means = {};
        for (int value = INT8_MIN; value <= INT8_MAX; value++)
            means[static_cast<uint8_t>(value)] = -std::tanh(value / (2.0f * units_per_nat));
        return means;
    }();
    const auto mean = [](int8_t belief) { return table[static_cast<uint8_t>(belief)]; };
    const int8_t* message = &believed[code.punctured_bits()];
    const int8_t* parity = &believed[code.parity_start()];
    signs = std::transform(message, message + code.sent_message_bits(), signs, mean);
    std::transform(parity, parity + count - code.sent_message_bits(), signs, mean);
}

} // namespace gr::ostbc
#endif
