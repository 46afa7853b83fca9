# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_channel_sink
label: QT GUI Channel Matrix Sink
category: '[O-STBC]'
flags: [python, need_qt_gui]

parameters:
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: tx_antennas
    label: TX Antennas
    dtype: int
    default: '8'
-   id: rx_antennas
    label: RX Antennas
    dtype: int
    default: '1'
-   id: csi
    label: Channel From
    dtype: enum
    default: messages
    options: [messages, streams]
    option_labels: [Messages, Streams]
    hide: part
-   id: range_db
    label: Range (dB)
    dtype: real
    default: '30'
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
-   label: h
    domain: stream
    dtype: complex
    vlen: ${ tx_antennas }
    multiplicity: ${ rx_antennas }
    hide: ${ csi != 'streams' }
-   id: csi
    domain: message
    hide: ${ csi == 'streams' }

asserts:
- ${ 1 <= tx_antennas <= 64 }
- ${ 1 <= rx_antennas <= 64 }
- ${ range_db > 0 }
- ${ 0.01 <= update_s <= 3600 }

templates:
    imports: from gnuradio.ostbc import qtgui as ostbc_qtgui
    make: |-
        ostbc_qtgui.channel_sink(
            ${tx_antennas}, ${rx_antennas}, streams=${ csi == 'streams' }, title=${title},
            range_db=${range_db}, update_s=${update_s})
        ${ gui_hint() % f'self.{id}.widget()' }

documentation: |-
    Shows the channel matrix: a cell per path, with its gain as a shade and in dB, and its phase as a hand. A dead antenna is a dark row or column.

    Channel From: messages are the PDUs of an O-STBC Packet Receiver, or complex vectors with a row per receive antenna. Streams are the "h" outputs of an O-STBC MIMO Channel.
    Range: the shades cover so many dB below the strongest path.

file_format: 1
