# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_usrp_transmitter
label: O-STBC USRP Transmitter
category: '[O-STBC]'
flags: [python, throttle]

parameters:
-   id: antennas
    label: Antennas
    dtype: int
    default: '8'
-   id: args
    label: Device Arguments
    dtype: string
    default: type=ostbc_sim
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: freq_hz
    label: Frequency (Hz)
    dtype: real
    default: 2.45e9
-   id: gain_db
    label: Gain (dB)
    dtype: real_vector
    default: '[0]'
-   id: lead_s
    label: Lead (s)
    dtype: real
    default: '0.1'
    hide: part
-   id: gap_s
    label: Gap (s)
    dtype: real
    default: '0'
    hide: part
-   id: length_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_len
    hide: part
-   id: channels
    label: Channel Map
    category: RF
    dtype: int_vector
    default: '[]'
    hide: part
-   id: subdev
    label: Subdevice
    category: RF
    dtype: string
    default: ''
    hide: part
-   id: ports
    label: Antenna Ports
    category: RF
    dtype: string
    default: ''
    hide: part
-   id: lo_offset_hz
    label: LO Offset (Hz)
    category: RF
    dtype: real
    default: '0'
    hide: part
-   id: bandwidth_hz
    label: Bandwidth (Hz)
    category: RF
    dtype: real
    default: '0'
    hide: part
-   id: clock_source
    label: Clock Source
    category: Clocks
    dtype: string
    default: ''
    options: ['', internal, external, gpsdo]
    option_labels: [Default, Internal, External, GPSDO]
    hide: part
-   id: time_source
    label: Time Source
    category: Clocks
    dtype: string
    default: ''
    options: ['', internal, external, gpsdo]
    option_labels: [Default, Internal, External, GPSDO]
    hide: part
-   id: align_pps
    label: Align at PPS
    category: Clocks
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: timeout_s
    label: Timeout (s)
    category: Clocks
    dtype: real
    default: '5'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   id: async_msgs
    domain: message
    optional: true

asserts:
- ${ 1 <= antennas <= 64 }
- ${ len(args.strip()) > 0 }
- ${ sample_rate > 0 }
- ${ freq_hz > 0 }
- ${ len(gain_db) in (1, antennas) }
- ${ len(channels) == len(set(channels)) and len(channels) in (0, antennas) }
- ${ bandwidth_hz >= 0 }
- ${ timeout_s >= 0.5 }
- ${ 0.001 <= lead_s <= 0.9 }
- ${ gap_s >= 0 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.usrp_transmitter(
            ${antennas}, ${args}, ${freq_hz}, ${gain_db}, ${sample_rate},
            lead_s=${lead_s}, gap_s=${gap_s}, length_tag_key=${length_tag_key},
            channels=${channels}, subdev=${subdev}, ports=${ports},
            lo_offset_hz=${lo_offset_hz}, bandwidth_hz=${bandwidth_hz},
            clock_source=${clock_source}, time_source=${time_source},
            align_pps=${align_pps}, timeout_s=${timeout_s})
    callbacks:
    - set_freq_hz(${freq_hz})
    - set_gain_db(${gain_db})

documentation: |-
    Sends the bursts of a Packet Transmitter from a USRP with one or several motherboards: every antenna at the same instant, paced against the device's clock.

    Transmit only where, and as strongly as, the law allows you.

    Lead: how long before its time a burst is handed to the device. Raise it if bursts are late.
    Gap: silence between bursts. There is always at least the guard that a USRP needs.
    "async_msgs" gives the USRP sink's acknowledgements, underflows and late reports.

    Locks are checked and boards are aligned first. A set-up that cannot work is refused, with the remedy, before the flowgraph starts.

    Device Arguments: UHD's. type=ostbc_sim is the virtual USRP, which joins a transmitter and a receiver in one flowgraph through a simulated channel; give both the same arguments.
    Gain: one value, or one per antenna.
    Channel Map: the device's channel for each antenna; empty for 0, 1, 2...
    Antenna Ports: one name, or one per antenna, with commas between.
    Subdevice, Clock Source, Time Source: one value, or one per board, with commas between. Left empty, one board keeps its sources and several use "external".
    Bandwidth: of the analogue filter; 0 leaves it alone.

    Tested on the virtual USRP, not on hardware.

file_format: 1
