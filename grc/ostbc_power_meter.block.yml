# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_power_meter
label: O-STBC Power Meter
category: '[O-STBC]'
flags: [python, cpp]

parameters:
-   id: antennas
    label: Antennas
    dtype: int
    default: '8'
-   id: window
    label: Window (samples)
    dtype: int
    default: '65536'
-   id: clip_level
    label: Clip Level
    dtype: real
    default: '1.0'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   id: stats
    domain: message
    optional: true

asserts:
- ${ 1 <= antennas <= 64 }
- ${ window >= 1 }
- ${ clip_level > 0 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.power_meter(${antennas}, window=${window}, clip_level=${clip_level})

cpp_templates:
    includes: ['#include <gnuradio/ostbc/power_meter.h>']
    declarations: ostbc::power_meter::sptr ${id};
    make: |-
        this->${id} = ostbc::power_meter::make(${antennas}, ${window}, ${clip_level});
    link: [gnuradio-ostbc]

documentation: |-
    Measures the power balance of a stream per antenna.

    After each window, "stats" gives a dictionary with a value per antenna of mean_power, peak_to_average, average_to_min, zero_probability and clipped, and imbalance_db, the strongest antenna over the weakest. Ratios are linear.

    Clip Level: I or Q beyond this counts as clipped.

file_format: 1
