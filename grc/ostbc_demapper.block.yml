# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_demapper
label: O-STBC Demapper
category: '[O-STBC]'
flags: [python, cpp]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'", "'8psk'", "'16qam'", "'64qam'", "'256qam'"]
    option_labels: [BPSK, QPSK, 8PSK, 16QAM, 64QAM, 256QAM]
-   id: soft
    label: Output
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Hard Bits, Soft Bits]
-   id: noise_power
    label: Noise Power
    dtype: real
    default: '1.0'
    hide: ${ 'none' if soft == 'True' else 'all' }
-   id: vlen
    label: Vector Length
    dtype: int
    default: '1'
    hide: ${ 'part' if vlen == 1 else 'none' }
-   id: length_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_len
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ vlen }
-   label: gain
    domain: stream
    dtype: float
    vlen: ${ vlen }
    optional: true

outputs:
-   domain: stream
    dtype: ${ 'float' if soft == 'True' else 'byte' }

asserts:
- "${ ostbc.constellation(constellation)  # a name, a list of points or a constellation object }"
- ${ 1e-30 <= noise_power <= 1e30 }
- ${ 1 <= vlen <= 32768 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.demapper(
            ${constellation}, soft=${soft}, noise_power=${noise_power}, vlen=${vlen},
            length_tag_key=${length_tag_key})
    callbacks:
    - set_noise_power(${noise_power})

cpp_templates:
    includes: ['#include <gnuradio/ostbc/demapper.h>']
    declarations: ostbc::demapper::sptr ${id};
    make: |-
        this->${id} = ostbc::demapper::make(
            ${ '"%s"' % constellation() if isinstance(constellation(), str) else constellation },
            ${str(soft).lower()}, ${noise_power}, ${vlen}, "${length_tag_key()}");
    callbacks:
    - set_noise_power(${noise_power})
    link: [gnuradio-ostbc]

documentation: |-
    Symbols in, bits out, the most significant first.

    Constellation: choose one, or type a list of points or the name of a Constellation Object. Its points are used as they are, so give it the same list or object as the transmitter. The named ones have Gray labels; ostbc.constellation(name).points is their table for Chunks to Symbols.
    Output: bytes of 0 or 1, or max-log values of log P(1)/P(0), as the FEC decoders take them.
    Noise Power: N0. With the decoder's gain connected, a symbol's noise variance is N0 / gain.

file_format: 1
