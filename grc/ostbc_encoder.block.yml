# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_encoder
label: O-STBC Encoder
category: '[O-STBC]'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: string
    default: G8
    options: [siso, alamouti, lte, G4, TJC, GS, GS-PB1, GS-PB2, G8, H8, F8, TH, TS, B16, tarokh3, tarokh4]
-   id: antennas
    label: Antennas (0 = All)
    dtype: int
    default: '0'
    hide: ${ 'none' if antennas else 'part' }
-   id: rotation_deg
    label: Rotation (deg)
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if rotation_deg else 'part' }
-   id: vlen
    label: Vector Length
    dtype: int
    default: '1'
    hide: ${ 'part' if vlen == 1 else 'none' }
-   id: normalize
    label: Normalize Power
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: length_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_len
    hide: part
-   id: backend
    label: Back End
    dtype: enum
    default: simd
    options: [simd, volk]
    option_labels: [SIMD, VOLK]
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ vlen }

# Ports are counted before the block's imports have run, hence __import__.
outputs:
-   label: tx
    domain: stream
    dtype: complex
    vlen: ${ vlen }
    multiplicity: ${ __import__('gnuradio.ostbc').ostbc.code(code, antennas or None).antennas }

asserts:
- "${ ostbc.code(code)  # a name of the catalogue, or the path of a valid code file }"
- ${ 0 <= antennas <= ostbc.code(code).antennas }
- ${ len(rotation_deg) in (0, ostbc.code(code).symbols) }
- ${ 1 <= vlen <= 32768 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.encoder(
            ostbc.code(${code}${ f', antennas={antennas}' if antennas() else '' }${ f', rotation_deg={rotation_deg}' if len(rotation_deg()) else '' }),
            vlen=${vlen}, normalize=${normalize}, length_tag_key=${length_tag_key}, backend='${backend}')

cpp_templates:
    includes: ['#include <gnuradio/ostbc/encoder.h>']
    declarations: ostbc::encoder::sptr ${id};
    make: |-
        this->${id} = ostbc::encoder::make(
            ostbc::code("${code()}", ${antennas}, {${ ', '.join(map(str, rotation_deg())) }}),
            ${vlen}, ${ str(bool(normalize())).lower() }, "${length_tag_key()}", "${backend}");
    link: [gnuradio-ostbc]

documentation: |-
    Space-time encoder: symbols in, a stream per transmit antenna out.

    Code: choose one, or type the path of a code file or the name of a variable that holds either.
    Antennas: uses only the code's first so many antennas. It stays orthogonal.
    Rotation: an angle per symbol of a codeword, in place of the code's own. Empty keeps those.
    Vector Length: subcarriers per item. Each is coded on its own, across items.
    Normalize Power: unit-power symbols give total power 1 per slot over all antennas. No sends the matrix as printed.
    Length Tag Key: a burst's last codeword is filled with zeros and leaves at once; its length tag is rescaled.
    Back End: the kernels that do the work. SIMD is the faster.

file_format: 1
