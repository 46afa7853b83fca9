# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_power_sink
label: QT GUI Power Balance Sink
category: '[O-STBC]'
flags: [python, need_qt_gui]

parameters:
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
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
-   id: full_scale
    label: Full Scale (0 = Auto)
    dtype: real
    default: '0'
    hide: part
-   id: update_s
    label: Update Period (s)
    dtype: real
    default: '0.1'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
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
- ${ full_scale >= 0 }
- ${ 0.01 <= update_s <= 3600 }

templates:
    imports: from gnuradio.ostbc import qtgui as ostbc_qtgui
    make: |-
        ostbc_qtgui.power_sink(
            ${antennas}, window=${window}, clip_level=${clip_level}, title=${title},
            full_scale=${full_scale}, update_s=${update_s})
        ${ gui_hint() % f'self.{id}.widget()' }

documentation: |-
    Shows the power balance of a stream per antenna: bars of mean and peak power; under them peak over average, average over minimum and the share of samples that are zero; and the imbalance, the strongest antenna over the weakest.

    Every sample counts, the zeros that pad a burst too. "stats" gives the messages of the O-STBC Power Meter.

    Window: samples per antenna in each measurement.
    Clip Level: an antenna's peak bar turns red if I or Q has gone beyond this.
    Full Scale: the top of the power axis, which is linear. Give two sinks the same one to compare them.

file_format: 1
