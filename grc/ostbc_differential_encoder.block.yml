# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_differential_encoder
label: O-STBC Differential Encoder
category: '[O-STBC]'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: string
    default: alamouti
    options: [siso, alamouti, lte, G4, TJC, GS, GS-PB1, GS-PB2, G8, H8, F8, TH, TS, B16]
-   id: rotation_deg
    label: Rotation (deg)
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if rotation_deg else 'part' }
-   id: length_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_len
    hide: part

inputs:
-   domain: stream
    dtype: complex

# Ports are counted before the block's imports have run, hence __import__.
outputs:
-   label: tx
    domain: stream
    dtype: complex
    multiplicity: ${ __import__('gnuradio.ostbc').ostbc.code(code).antennas }

asserts:
- "${ ostbc.code(code)  # a name of the catalogue, or the path of a valid code file }"
- "${ ostbc.code(code).slots == ostbc.code(code).antennas  # the code must be square }"
- ${ len(rotation_deg) in (0, ostbc.code(code).symbols) }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.differential_encoder(
            ostbc.code(${code}${ f', rotation_deg={rotation_deg}' if len(rotation_deg()) else '' }),
            length_tag_key=${length_tag_key})

cpp_templates:
    includes: ['#include <gnuradio/ostbc/differential_encoder.h>']
    declarations: ostbc::differential_encoder::sptr ${id};
    make: |-
        this->${id} = ostbc::differential_encoder::make(
            ostbc::code("${code()}", 0, {${ ', '.join(map(str, rotation_deg())) }}),
            "${length_tag_key()}");
    link: [gnuradio-ostbc]

documentation: |-
    Differential space-time encoder: PSK symbols in, a stream per transmit antenna out. Its decoder needs no channel knowledge.

    Only a symbol's phase is sent, so QAM does not work. The output has total power 1 per slot, but not the code's power balance: one antenna may briefly carry all of it.

    Code: a square one. Choose it, or type the path of a code file or the name of a variable that holds either.
    Rotation: an angle per symbol of a codeword, in place of the code's own. Empty keeps those.
    Length Tag Key: the stream, and each burst that this tag or tx_sob marks, begins with a reference block that carries no data. Length tags are rescaled.

file_format: 1
