// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/code.h>

#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>
#include <limits>
#include <map>

// An entry of a codeword is a sum of a few independent terms, so its values are enumerated
// term by term, merging equal ones, and never by running through all codewords.
namespace gr::ostbc {
namespace {

// Constellations are single precision. At unit power per slot, sums that differ by less
// than this are the same sum, and anything smaller is zero.
constexpr double resolution = 1e-6;
// A few seconds of work.
constexpr double most_sums = 2e9;
// Merging sorts, which costs about this many plain sums for each value.
constexpr double merge_cost = 100;

struct outcome {
    std::complex<double> value;
    double probability;
};
using distribution = std::vector<outcome>;

distribution merged(distribution values)
{
    const auto cell = [](const outcome& o) {
        return std::pair(std::floor(o.value.real() / resolution + 0.5),
                         std::floor(o.value.imag() / resolution + 0.5));
    };
    std::sort(values.begin(), values.end(),
              [&](const outcome& a, const outcome& b) { return cell(a) < cell(b); });
    distribution result;
    for (const outcome& o : values) {
        if (!result.empty() && cell(result.back()) == cell(o))
            result.back().probability += o.probability;
        else
            result.push_back(o);
    }
    return result;
}

struct entry_kind {
    int slot;
    int antenna;
    int count;
};

//! One of each set of entries with equal coefficients.
std::vector<entry_kind> kinds_of(const code& c)
{
    std::map<std::vector<double>, size_t> known;
    std::vector<entry_kind> kinds;
    std::vector<double> key;
    for (int slot = 0; slot < c.slots(); slot++)
        for (int antenna = 0; antenna < c.antennas(); antenna++) {
            key.clear();
            for (const matrices* list : {&c.A(), &c.B()})
                for (const matrix& m : *list)
                    key.insert(key.end(), {m(slot, antenna).real(), m(slot, antenna).imag()});
            const auto [found, is_new] = known.try_emplace(key, kinds.size());
            if (is_new)
                kinds.push_back({slot, antenna, 0});
            kinds[found->second].count++;
        }
    return kinds;
}

//! The distribution of each symbol's share of one entry; at least one.
std::vector<distribution> terms_of(const code& c, const constellation& points, int slot,
                                   int antenna)
{
    std::vector<distribution> terms;
    const double scale = c.scale();
    for (int i = 0; i < c.symbols(); i++) {
        const auto a = c.A()[i](slot, antenna) * scale;
        const auto b = c.B()[i](slot, antenna) * scale;
        if (a == 0.0 && b == 0.0)
            continue;
        const auto rotation = phasor(c.rotation_deg()[i] / 360);
        distribution values;
        for (const std::complex<double> point : points.points()) {
            const auto x = point * rotation;
            values.push_back({x.real() * a + j * x.imag() * b, 1.0 / points.points().size()});
        }
        terms.push_back(merged(values));
    }
    if (terms.empty())
        terms.push_back({{0.0, 1.0}});
    return terms;
}

struct tally {
    double peak = 0;
    double least = std::numeric_limits<double>::infinity();
    double power = 0;
    double zeros = 0;

    void add_sums(const distribution& left, const distribution& right, int count)
    {
        for (const outcome& a : left)
            for (const outcome& b : right) {
                const double p = std::norm(a.value + b.value);
                const double probability = count * a.probability * b.probability;
                peak = std::max(peak, p);
                least = std::min(least, p);
                power += probability * p;
                zeros += p < resolution * resolution ? probability : 0;
            }
    }
};

distribution sum_of(const distribution& left, const distribution& right)
{
    distribution sums;
    sums.reserve(left.size() * right.size());
    for (const outcome& a : left)
        for (const outcome& b : right)
            sums.push_back({a.value + b.value, a.probability * b.probability});
    return merged(std::move(sums));
}

} // namespace

power_stats code::power_stats(const constellation& points) const
{
    const int entries = slots() * antennas();
    const std::vector<entry_kind> kinds = kinds_of(*this);
    const auto require_affordable = [&](double sums) {
        require(
            sums * kinds.size() <= most_sums,
            "{} with {} has too many symbol combinations per entry for exact power figures; "
            "measure it with power_meter",
            d_name, points.name());
    };
    tally all;
    for (const entry_kind& kind : kinds) {
        // Two halves keep the stored distributions at the square root of the work.
        distribution halves[2] = {{{0.0, 1.0}}, {{0.0, 1.0}}};
        for (const auto& term : terms_of(*this, points, kind.slot, kind.antenna)) {
            distribution& smaller = halves[halves[1].size() < halves[0].size()];
            require_affordable(merge_cost * smaller.size() * term.size());
            smaller = sum_of(smaller, term);
        }
        require_affordable(1.0 * halves[0].size() * halves[1].size());
        all.add_sums(halves[0], halves[1], kind.count);
    }
    const double average = all.power / entries;
    return {all.peak / average,
            all.zeros > 0 ? std::numeric_limits<double>::infinity() : average / all.least,
            all.zeros / entries};
}

} // namespace gr::ostbc
