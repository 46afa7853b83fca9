// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/constellation.h>
#include <gnuradio/ostbc/matrix.h>

#include <optional>
#include <utility>

namespace gr::ostbc {

//! The paper's "type" (f1..fs; g1..gt): the gain of each A and of each B.
using design_type = std::pair<std::vector<double>, std::vector<double>>;

//! The paper's three figures of power balance. Ratios are linear.
struct power_stats {
    double peak_to_average = 0;
    double average_to_min = 0; //!< infinite if an antenna is ever silent
    double zero_probability = 0;
};

//! What the combiner returns. A symbol's noise variance is N0 / gain.
struct combined {
    std::vector<gr_complex> symbols;
    std::vector<float> gain;
};

//! Names of the catalogue's codes.
OSTBC_API std::vector<std::string> codes();

/*!
 * \brief An orthogonal space-time block code: G = sum of Re(x_i) A_i + j Im(x_i) B_i.
 *
 * A codeword's rows are time slots and its columns antennas. Symbol i is first turned by
 * rotation_deg()[i]. Every code object satisfies the paper's conditions (2).
 */
class OSTBC_API code
{
public:
    /*!
     * \param name one of codes(), in any letter case; else the path of a code file
     * \param antennas keeps the first so many columns; 0 keeps all
     * \param rotation_deg an angle per symbol, in place of the code's own
     */
    code(const std::string& name, int antennas = 0,
         const std::vector<double>& rotation_deg = {});
    code(const char* name) : code(std::string(name)) {}

    const std::string& name() const { return d_name; }
    int antennas() const { return d_A.front().cols(); }
    int slots() const { return d_A.front().rows(); }
    int symbols() const { return static_cast<int>(d_A.size()); }
    double rate() const { return static_cast<double>(symbols()) / slots(); }
    const std::vector<double>& rotation_deg() const { return d_rotation_deg; }

    //! The dispersion matrices as printed, before rotation.
    const matrices& A() const { return d_A; }
    const matrices& B() const { return d_B; }

    //! The type of the unscaled design behind the code, if there is one.
    const std::optional<design_type>& type() const { return d_type; }

    //! The factor that makes unit-power symbols total power 1 per slot over all antennas.
    double scale() const;

    code with_antennas(int antennas) const;
    code with_rotation(const std::vector<double>& rotation_deg) const;

    //! G4 with the rotation that suits \p points, unless one was set. Others are unchanged.
    code suited_to(const constellation& points) const;

    //! The codeword of symbols() symbols: rotated, unscaled.
    matrix codeword(const std::vector<std::complex<double>>& x) const;

    //! The codeword in symbols (x1*, -x2, ...), a row a line, then any rotation.
    std::string to_text() const;
    //! The same for LaTeX's math mode.
    std::string to_latex() const;
    //! A versioned code file: the name, the rotation and the dispersion matrices.
    std::string to_json() const;

    //! Over every entry of every codeword, all symbol combinations equally likely.
    ostbc::power_stats power_stats(const constellation& points = "qpsk") const;

    //! The samples of each antenna. Zero symbols fill the last codeword.
    std::vector<std::vector<gr_complex>> encode(const std::vector<gr_complex>& x,
                                                bool normalize = true,
                                                const std::string& backend = "simd") const;

    /*!
     * \brief Linear ML combining.
     * \param y whole codewords from each receive antenna
     * \param h rx x antennas() gains, row by row: once, or once a codeword, or once a sample
     */
    combined combine(const std::vector<std::vector<gr_complex>>& y,
                     const std::vector<gr_complex>& h, bool normalize = true,
                     const std::string& backend = "simd") const;

private:
    friend struct code_access;
    code() = default;

    std::string d_name;
    matrices d_A;
    matrices d_B;
    std::vector<double> d_rotation_deg;
    std::optional<design_type> d_type;
    bool d_rotation_follows_constellation = false;
};

//! A code from its dispersion matrices. Throws unless they satisfy conditions (2).
OSTBC_API code code_from_matrices(const matrices& A, const matrices& B,
                                  const std::string& name = "custom");

/*!
 * \brief A code from the contents of a code file: JSON, or a matrix as text or LaTeX.
 *
 * The text is parsed, never evaluated, and names no other file.
 * \param name is used unless the contents give one
 */
OSTBC_API code code_from_text(const std::string& contents, const std::string& name = "custom");

//! The vector instructions that the "simd" back end uses on this processor, such as "AVX2".
OSTBC_API std::string simd_target();

} // namespace gr::ostbc
