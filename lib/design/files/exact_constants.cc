// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/exact_constants.h"

#include "support/numbers.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <numeric>

namespace gr::ostbc {
namespace {

using complex = std::complex<double>;

//! One unit of the fourth decimal.
constexpr double rounding_step = 1e-4;

struct closed_form {
    double value;
    std::string text;
};

std::string root_text(int square)
{
    const auto root = static_cast<int>(std::lround(std::sqrt(square)));
    return root * root == square ? std::to_string(root) : fmt::format("sqrt({})", square);
}

//! The constants of published codes, the simplest first.
std::vector<closed_form> closed_forms()
{
    std::vector<closed_form> forms;
    for (int above = 1; above <= 12; above++)
        for (int below = 1; below <= (above <= 3 ? 64 : 16); below++)
            if (std::gcd(above, below) == 1)
                forms.push_back({std::sqrt(1.0 * above / below),
                                 root_text(above) + (below > 1 ? "/" + root_text(below) : "")});
    for (const int square : {1, 2, 4})
        for (const int parts : {8, 12, 16, 5, 10})
            for (int k = 1; 2 * k < parts; k++)
                if (std::gcd(k, parts) == 1)
                    forms.push_back(
                        {std::cos(pi * k / parts) / std::sqrt(square),
                         fmt::format("cos({}pi/{}){}", k > 1 ? fmt::format("{}*", k) : "",
                                     parts, square > 1 ? "/" + root_text(square) : "")});
    return forms;
}

bool has_decimals(double value, int count)
{
    const double shifted = value * std::pow(10, count);
    return std::abs(shifted - std::round(shifted)) < 1e-9;
}

//! Null if \p size is exact as it stands, or no closed form rounds to it.
const closed_form* exact_value(double size)
{
    static const std::vector<closed_form> forms = closed_forms();
    // Two decimals, or one digit after many zeros, would fit too many forms.
    if (has_decimals(size, 2) || size < 0.1)
        return nullptr;
    // A decimal was rounded or cut off. Any other number was computed from such a decimal.
    const double step = has_decimals(size, 3) ? 10 * rounding_step : rounding_step;
    const double most_above = has_decimals(size, 4) ? step / 2 : step;
    const double most_below = has_decimals(size, 3) ? step / 2 : step;
    // A trailing zero does not show in the value, so the closer fit comes first.
    for (const double reach : {1e-12, rounding_step / 2, step})
        for (const closed_form& form : forms)
            if (size - form.value <= std::min(reach, most_above) &&
                form.value - size <= std::min(reach, most_below))
                return std::abs(size - form.value) <= 1e-12 ? nullptr : &form;
    return nullptr;
}

template <typename Visit>
void each_entry(written_code& written, Visit visit)
{
    for (matrices* list : {&written.A, &written.B})
        for (matrix& m : *list)
            std::for_each(m.data(), m.data() + m.size(), visit);
}

/*!
 * The steepest descent of the sum of |E_kl|^2 by each X_k: the sum over l of X_l E_lk.
 * E_lk = (X_l^H X_k + X_k^H X_l) / 2 - gain I [l = k] is zero for all pairs in an orthogonal
 * code.
 */
matrices gradient(const matrices& X, double gain)
{
    const int slots = X[0].rows();
    const int antennas = X[0].cols();
    matrices sums(X.size(), matrix(slots, antennas));
    for (size_t k = 0; k < X.size(); k++)
        for (size_t l = 0; l < X.size(); l++)
            for (int a = 0; a < antennas; a++)
                for (int b = 0; b < antennas; b++) {
                    complex error = k == l && a == b ? -gain : 0;
                    for (int t = 0; t < slots; t++)
                        error +=
                            (conj(X[l](t, a)) * X[k](t, b) + conj(X[k](t, a)) * X[l](t, b)) /
                            2.0;
                    for (int t = 0; t < slots; t++)
                        sums[k](t, b) += X[l](t, a) * error;
                }
    return sums;
}

} // namespace

written_code with_closed_forms(written_code written)
{
    // With more values than this, some would lie near a closed form by chance.
    constexpr size_t most_values = 16;
    std::map<double, const closed_form*> values;
    each_entry(written, [&](complex z) {
        for (const double size : {std::abs(z.real()), std::abs(z.imag())})
            if (values.size() <= most_values && !values.count(size))
                values[size] = exact_value(size);
    });
    if (values.size() > most_values)
        return written;

    const auto exact = [&](double part) {
        const closed_form* form = values.at(std::abs(part));
        return form ? std::copysign(form->value, part) : part;
    };
    each_entry(written, [&](complex& z) { z = {exact(z.real()), exact(z.imag())}; });
    std::vector<std::string> changes;
    for (const auto& [size, form] : values)
        if (form)
            changes.push_back(fmt::format("{:.6g} to {}", size, form->text));
    changes.erase(std::unique(changes.begin(), changes.end()), changes.end());
    if (!changes.empty())
        written.notes.push_back(
            fmt::format("rounded {}, which makes the code exactly orthogonal",
                        fmt::join(changes, " and ")));
    return written;
}

std::optional<written_code> nearest_orthogonal(written_code written)
{
    // The codeword is the sum of these matrices times the symbols' real and imaginary parts.
    matrices start = written.A;
    for (matrix m : written.B) {
        std::for_each(m.data(), m.data() + m.size(), [](complex& z) { z *= j; });
        start.push_back(m);
    }
    const auto count = static_cast<double>(start.size());
    const int antennas = start[0].cols();
    double gain = 0;
    double largest = 0;
    each_entry(written, [&](complex z) {
        gain += std::norm(z) / (count * antennas);
        largest = std::max(largest, std::abs(z));
    });
    // Both parts of a coefficient are rounded, and it may be the sum of two. A matrix of very
    // small numbers is held to its own scale.
    const double furthest = 2 * rounding_step * std::min(std::max(largest, 1.0), 10 * largest);
    // Under a second of work, which is enough for 16 antennas.
    constexpr double most_products = 2e8;
    const double steps =
        std::min(most_products / (count * count * start[0].size() * antennas), 2000.0);

    matrices X = start;
    for (int step = 1; step <= steps; step++) {
        const matrices slope = gradient(X, gain);
        double stride = 0;
        double moved = 0;
        for (size_t k = 0; k < X.size(); k++)
            for (size_t i = 0; i < X[k].size(); i++) {
                if (start[k].data()[i] == 0.0)
                    continue;
                // The curvature is at most (count + 1) gain, so this step never overshoots.
                const complex change = slope[k].data()[i] / ((count + 1) * gain);
                X[k].data()[i] -= change;
                stride = std::max(stride, std::abs(change));
                const double distance = std::abs(X[k].data()[i] - start[k].data()[i]);
                if (!(distance <= furthest))
                    return std::nullopt;
                moved = std::max(moved, distance);
            }
        if (stride > 1e-15 * largest && step + 1 <= steps)
            continue;
        for (size_t k = 0; k < written.A.size(); k++) {
            written.A[k] = X[k];
            const matrix& turned = X[written.A.size() + k];
            std::transform(turned.data(), turned.data() + turned.size(), written.B[k].data(),
                           [](complex z) { return z * -j; });
        }
        written.notes.push_back(fmt::format(
            "rounded the coefficients to those of the nearest exactly orthogonal code; none "
            "changed by more than {:.2g}",
            moved));
        return written;
    }
    return std::nullopt;
}

} // namespace gr::ostbc
