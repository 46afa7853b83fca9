# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_sigmf_sink
label: O-STBC SigMF Sink
category: '[O-STBC]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: recording.sigmf-meta
-   id: channels
    label: Channels
    dtype: int
    default: '2'
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: frequency_hz
    label: Frequency (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_hz else 'part' }
-   id: stored_code
    label: Code
    dtype: string
    default: ''
    hide: ${ 'none' if stored_code else 'part' }
-   id: stored_config
    label: Waveform Settings
    dtype: raw
    default: '{}'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }

asserts:
- ${ len(path.strip()) > 0 }
- ${ 1 <= channels <= 64 }
- ${ 1 <= sample_rate <= 1e12 }
- ${ isinstance(stored_config, dict) }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.sigmf_sink(
            ${path}, ${channels}, ${sample_rate}, frequency_hz=${frequency_hz} or None,
            code=${stored_code} or None, config=ostbc.modem_config(**${stored_config}))

documentation: |-
    Writes a SigMF recording with a channel for each input. The two files appear when the flowgraph stops, and only then replace an earlier recording of that name.

    An overflow, which is an rx_time tag that disagrees with the count of samples, begins a new capture. So does a new rx_freq tag. If the disk fills up, what was captured is kept as a valid recording, and the log says so.

    Frequency: the centre frequency to store. With 0 it comes from rx_freq tags, if there are any.
    Code: a name or a code file. If you give it, "ostbc rx --play" needs no --code.
    Waveform Settings: those that are not the defaults, such as {'waveform': 'ofdm'}.

file_format: 1
