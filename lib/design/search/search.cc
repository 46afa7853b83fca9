// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/design.h>
#include <gnuradio/ostbc/family.h>
#include <gnuradio/ostbc/limits.h>

#include "design/search/butterflies.h"
#include "design/search/descent.h"
#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>
#include <map>

// The search starts from the constructions alone, and never looks at the catalogue. A cheap
// objective, the spread of the power, picks a few finalists; their exact figures rank them.
namespace gr::ostbc {
namespace {

constexpr size_t most_finalists = 8;
constexpr int most_starts = 1'000'000;
constexpr int descent_steps = 400;
//! Figures within this factor are equal.
constexpr double tie = 1.0001;
//! Exact coefficients are easier to read and quicker to encode, which is worth 0.1 dB of peak.
constexpr double inexact_handicap = 1.023;
//! Descending on the peak itself is slow, and seldom lowers it by more than this factor.
constexpr double most_polishing_gain = 1.3;
//! A descent ends near a zero, not on it.
constexpr double silent_dip = 1e4;
//! The share of the progress bar that the random starts take.
constexpr double starts_share = 0.9;

//! Every chain of the two constructions from order 1, Construction 2 alone first.
std::vector<family> chains_to(int order)
{
    if (order == 1)
        return {family({matrix(1, 1, 1.0)}, {matrix(1, 1, 1.0)})};
    std::vector<family> chains;
    for (const family& seed : chains_to(order / 2))
        chains.push_back(construction2(seed));
    for (const family& seed : order >= 4 ? chains_to(order / 4) : std::vector<family>())
        chains.push_back(construction1(seed));
    return chains;
}

int default_starts(int order, bool integer)
{
    if (integer)
        return order <= 16 ? 200 : order == 32 ? 40 : 8;
    // At order 16 about one descent in a hundred ends in the best code known.
    return order <= 8 ? 100 : order == 16 ? 600 : order == 32 ? 60 : 4;
}

struct ranked {
    code found;
    bool has_zeros;
    bool dips_too_far;
    double peak;
    double dip;

    bool beats(const ranked& other) const
    {
        if (has_zeros != other.has_zeros)
            return other.has_zeros;
        if (dips_too_far != other.dips_too_far)
            return other.dips_too_far;
        return peak * tie < other.peak || (peak < other.peak * tie && dip * tie < other.dip);
    }
};

class search
{
public:
    search(int antennas, const constellation& points, uint64_t seed,
           const design_options& options)
        : d_antennas(antennas), d_points(points), d_options(options),
          d_outer(outer_points(points)), d_spread(d_outer, antennas), d_random(seed),
          d_ideal(
              code_from_matrices({matrix(1, 1, 1.0)}, {matrix(1, 1, 1.0)}).power_stats(points))
    {
        while (d_order < antennas)
            d_order *= 2;
    }

    code run()
    {
        std::vector<candidate> spread;
        for (const family& chain : chains_to(d_order))
            spread.push_back(to_candidate(chain.to_code()));
        if (!d_options.integer)
            for (const candidate& mixed : half_mixed(spread.front(), d_spread, d_report))
                spread.push_back(mixed);
        for (candidate& c : spread) {
            c = spread_out(c, d_spread, d_report);
            shortlist(c);
        }
        for (const auto& finalist : d_finalists)
            consider_exact(finalist.second);
        const int starts =
            d_options.starts.value_or(default_starts(d_order, d_options.integer));
        for (int start = 0; start < starts && !is_ideal(); start++) {
            d_done = starts_share * start / starts;
            d_report();
            const candidate& from = spread[start % spread.size()];
            shortlist(d_options.integer ? wandered(from, d_spread, d_random)
                                        : descended(scrambled(from, 1, d_random), d_spread,
                                                    descent_steps, d_report));
        }
        for (const auto& [spread_value, finalist] : d_finalists) {
            d_done += (1 - starts_share) / most_finalists;
            if (!is_ideal())
                finish(finalist);
        }
        require(d_best.has_value(), "{} has too many points to rank codes for {} antennas",
                d_points.name(), d_antennas);
        d_done = 1;
        d_report();
        return d_best->found;
    }

private:
    //! No code has a lower peak than the constellation itself.
    bool is_ideal() const
    {
        return d_best && d_best->peak < d_ideal.peak_to_average * tie && d_best->dip < tie;
    }

    //! Keeps the few of least spread, one of each kind.
    void shortlist(const candidate& c)
    {
        const double value = d_spread.evaluate(c.cast<std::complex<float>>(), nullptr);
        const auto near = d_finalists.lower_bound(value / tie);
        if (near == d_finalists.end() || near->first > value * tie)
            d_finalists.emplace(value, c);
        if (d_finalists.size() > most_finalists)
            d_finalists.erase(std::prev(d_finalists.end()));
    }

    void finish(candidate c)
    {
        consider_exact(c);
        if (d_options.integer)
            return;
        const auto before = consider(c, false);
        if (!before || (!d_best->has_zeros && !d_best->dips_too_far &&
                        before->peak > d_best->peak * most_polishing_gain))
            return;
        const int symbols = c.cols() / (2 * d_order);
        if (!soft_peak::affordable(d_outer.size(), symbols, d_order * d_antennas))
            return;
        // A little above the limit, since a penalty lets some entries through.
        const float floor = std::min(1.0, 1.1 / db_to_power(d_options.max_dip_db));
        for (const float sharpness : {5.0f, 25.0f, 125.0f}) {
            c = descended(c, soft_peak(d_outer, symbols, d_antennas, floor, sharpness),
                          descent_steps / 4, d_report);
            consider(c, false);
        }
        consider_exact(c);
    }

    void consider_exact(const candidate& c)
    {
        if (const auto exact = made_exact(c, d_antennas))
            consider(*exact, true);
    }

    std::optional<ranked> consider(const candidate& c, bool exact)
    {
        std::optional<ranked> entry = rank(to_code(c, d_antennas), exact);
        if (entry && d_options.integer)
            rotate(*entry);
        if (entry && (!d_best || entry->beats(*d_best)))
            d_best = entry;
        return entry;
    }

    //! One symbol at a time. A descent needs none of this: U and V can turn symbols too.
    void rotate(ranked& entry)
    {
        for (bool improved = true; std::exchange(improved, false);)
            for (int symbol = 0; symbol < entry.found.symbols(); symbol++)
                for (const double angle : {0.0, 45.0, 22.5, 90.0, 30.0, 15.0, 11.25}) {
                    std::vector<double> angles = entry.found.rotation_deg();
                    if (std::exchange(angles[symbol], angle) == angle)
                        continue;
                    const auto turned = rank(entry.found.with_rotation(angles), true);
                    if (turned && turned->beats(entry)) {
                        entry = *turned;
                        improved = true;
                    }
                }
    }

    //! Nothing if the exact figures would take too long.
    std::optional<ranked> rank(const code& c, bool exact) const
    {
        d_report();
        power_stats stats;
        try {
            stats = c.power_stats(d_points);
        } catch (const std::invalid_argument&) {
            return std::nullopt;
        }
        // A constellation with a point at 0 leaves only the peak to judge by.
        const double dip =
            d_ideal.zero_probability > 0 ? 1 : stats.average_to_min / d_ideal.average_to_min;
        return ranked{c, dip > silent_dip, dip > db_to_power(d_options.max_dip_db) * tie,
                      stats.peak_to_average * (exact ? 1 : inexact_handicap), dip};
    }

    const int d_antennas;
    const constellation& d_points;
    const design_options& d_options;
    const std::vector<gr_complex> d_outer;
    const power_spread d_spread;
    std::mt19937_64 d_random;
    const power_stats d_ideal;
    int d_order = 1;

    double d_done = 0;
    const std::function<void()> d_report = [this] {
        if (d_options.progress)
            d_options.progress(d_done);
    };
    std::map<double, candidate> d_finalists;
    std::optional<ranked> d_best;
};

} // namespace

code design(int antennas, const constellation& points, uint64_t seed,
            const design_options& options)
{
    require_range("the number of antennas", antennas, 1, limits::antennas);
    require_range("the number of starts", options.starts.value_or(0), 0, most_starts);
    require(options.max_dip_db >= 0, "max_dip_db must be 0 or more, not {}",
            options.max_dip_db);
    return search(antennas, points, seed, options).run();
}

} // namespace gr::ostbc
