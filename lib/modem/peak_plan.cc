// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/peak_plan.h"

#include "support/numbers.h"
#include "support/random.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

// The next two are in units of the noise power that the coding can just bear.

// Error correction sees a stretch's distortion as noise, so even the worst must leave some
// room.
constexpr double most_stretch_distortion = 0.7;
// Uncoded symbols bear noise of a quarter of the way to a decision boundary in each of I and Q,
// so an error of power 8 reaches one. This goes 60 % of the way.
constexpr double most_uncoded_error = 3;

// Over an antenna's RMS: 12 dB for a Gaussian signal, and 9 for a code that idles its antennas.
constexpr double highest_ceiling_db = 21;
// Any lower and a constant envelope would be clipped throughout.
constexpr double lowest_ceiling_db = -0.3;
constexpr double ceiling_tolerance_db = 0.15;

//! The peak power that brings the link to its threshold, in arbitrary units; infinite if the
//! distortion is too much.
double peak_power_needed(const peak_trial& trial, coding how)
{
    const double snr = threshold_snr(how);
    const bool exposed = how.fec->family == fec_family::uncoded && trial.errors_stay_in_place;
    if (snr * trial.worst_stretch() > most_stretch_distortion ||
        (exposed && snr * trial.worst_sample() > most_uncoded_error))
        return INFINITY;
    // Distortion takes the place of so much of the bearable noise.
    const double room = 1 - snr * trial.mean_distortion();
    return room > 0 ? trial.peak_power / (std::pow(trial.useful_gain(), 2) * room) : INFINITY;
}

} // namespace

volk::vector<gr_complex> trial_data(modulation points, size_t count)
{
    const auto& all = points_of(points).points();
    random_source random{1};
    volk::vector<gr_complex> symbols(count);
    for (gr_complex& symbol : symbols)
        symbol = all[random() & (all.size() - 1)];
    return symbols;
}

void peak_trial::add_stretch(const gr_complex* before, const gr_complex* after, size_t count,
                             double weight)
{
    float energy = 0;
    float errors = 0;
    float along = 0;
    float worst = 0;
    for (size_t n = 0; n < count; n++) {
        const gr_complex error = after[n] - before[n];
        energy += std::norm(before[n]);
        errors += std::norm(error);
        along += (error * std::conj(before[n])).real();
        worst = std::max(worst, std::norm(error));
    }
    d_samples += weight * count;
    d_energy_before += weight * energy;
    d_product += weight * energy + weight * along;
    d_energy_after += weight * energy + weight * (2 * along + errors);
    d_worst_stretch = std::max<double>(d_worst_stretch, errors / count);
    d_worst_sample = std::max<double>(d_worst_sample, worst);
}

// Shannon's limit, and a gap that was fitted to our decoders on 500-byte packets.
double threshold_snr(coding how)
{
    const double bits = points_of(how.points).bits_per_symbol() * how.fec->rate();
    const double gap_db = how.fec->family == fec_family::ldpc            ? 0.7 + 0.3 * bits
                          : how.fec->family == fec_family::convolutional ? 3 + 0.5 * bits
                                                                         : 8;
    return (std::exp2(bits) - 1) * db_to_power(gap_db);
}

// A golden-section search. From the lowest ceiling up, the need is infinite, falls, rises, and
// is level once nothing is clipped.
peak_trial best_ceiling(coding how, double antenna_rms,
                        const std::function<peak_trial(float)>& try_ceiling)
{
    struct probe {
        double db;
        peak_trial trial;
        double need;
    };
    const auto probe_at = [&](double db) {
        const auto trial = try_ceiling(static_cast<float>(antenna_rms * db_to_amplitude(db)));
        return probe{db, trial, peak_power_needed(trial, how)};
    };
    // Just above the highest peak nothing is clipped, which every coding bears.
    const double unclipped_db = power_to_db(probe_at(highest_ceiling_db).trial.peak_power /
                                            (antenna_rms * antenna_rms));
    probe best = probe_at(unclipped_db + 0.5);
    double low = lowest_ceiling_db;
    double high = best.db;
    while (high - low > ceiling_tolerance_db) {
        constexpr double golden = 0.382;
        const bool downwards = best.db - low > high - best.db;
        probe other = probe_at(best.db + golden * ((downwards ? low : high) - best.db));
        if (other.need < best.need || (downwards && other.need == best.need))
            std::swap(best, other);
        (other.db < best.db ? low : high) = other.db;
    }
    return best.trial;
}

} // namespace gr::ostbc
