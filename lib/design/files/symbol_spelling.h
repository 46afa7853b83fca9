// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace gr::ostbc {

//! What all the symbols of a codeword have in common: everything but their number.
struct symbol_family {
    std::string stem = "x";       //!< empty if each symbol is a letter alone: a, b, c
    std::string counter;          //!< the "2*k" of x(2*k+1)
    std::string other_subscripts; //!< the ":," of x(:,1), or the "::2" of x[1::2]

    bool operator==(const symbol_family& other) const
    {
        return stem == other.stem && counter == other.counter &&
               other_subscripts == other.other_subscripts;
    }

    //! For messages.
    std::string name_of(int index) const;
};

struct spelt_symbol {
    symbol_family family;
    int index = 0;
};

//! The symbol that \p stem makes with the subscript at the start of \p rest, which is removed:
//! 1, _1, _{k+1}, (1), [0], (:,1), [1::2], or subscript characters.
std::optional<spelt_symbol> take_subscript(std::string_view stem, std::string_view& rest);

//! The symbol that is one Latin letter, or the name of a Greek one, with no subscript.
std::optional<spelt_symbol> lone_letter(std::string_view name);

} // namespace gr::ostbc
