# SPDX-License-Identifier: GPL-3.0-or-later
"""A second transmitter that follows docs/frame.md. Released frames must never change."""
import binascii
import math
import zlib

import numpy as np
import pytest
import reference_ldpc
from gnuradio import ostbc
from modem_support import WAVEFORMS, over_air, receive, transmit

SIGNS = np.array([1, 1, 1, 1, -1, 1, 1, -1, 1])
CONSTELLATIONS = ["bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam"]
RATES = ["none", "1/2", "3/4"]
LDPC_RATES = ["ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6"]
LEAD_IN_SIGNS = np.array([1, -1, -1, 1, 1, -1, -1, 1])

NOISE = [int(bit) for bit in "101101001110010"]
while len(NOISE) < 32767:
    NOISE.append(NOISE[-14] ^ NOISE[-15])
NOISE = np.array(NOISE)
CHIPS = (2 * NOISE[:-1].reshape(-1, 2) - 1) @ [1, 1j] / np.sqrt(2)


def point(name, bits):
    def level(b):
        return (2 * b[0] - 1) * (2 ** (len(b) - 1) - level(b[1:])) if len(b) else 0

    if name == "bpsk":
        return level(bits)
    if name == "8psk":
        step = [n ^ n >> 1 for n in range(8)].index(bits @ [4, 2, 1])
        return np.exp(2j * np.pi * (step + 0.5) / 8)
    half = len(bits) // 2
    return (level(bits[half:]) + 1j * level(bits[:half])) / np.sqrt(2 * (4**half - 1) / 3)


def to_symbols(data, name, rate, code, row):
    bits, width = (
        np.unpackbits(np.frombuffer(data, np.uint8)).astype(int),
        [1, 2, 3, 4, 6, 8][CONSTELLATIONS.index(name)],
    )
    if rate != "none":
        bits = np.stack(
            [np.convolve(bits, [int(b) for b in f"{g:b}"]) % 2 for g in (0o133, 0o171)], 1
        ).ravel()
    if rate == "3/4":
        bits = bits[np.isin(np.arange(len(bits)) % 6, [0, 1, 2, 5])]
    least = (
        92
        if name == "qpsk" and len(data) == 5 and rate == "1/2"
        else math.ceil(len(bits) / width)
    )
    rows = math.ceil(least / (code.symbols * row)) * code.symbols
    total = rows * row * width
    stride = (
        1 if rate == "none" else rows * 382 // 1000 * row * width + row * width * 382 // 1000
    )
    while math.gcd(stride, total) != 1:
        stride += 1
    sent = np.zeros(total, int)
    sent[np.arange(total) * stride % total] = np.resize(bits, total)
    return np.array(
        [point(name, label) for label in (sent ^ np.resize(NOISE, total)).reshape(-1, width)]
    )


def to_ldpc_symbols(data, name, rate, code, row):
    width = [1, 2, 3, 4, 6, 8][CONSTELLATIONS.index(name)]
    block = code.symbols * row
    count = math.ceil(reference_ldpc.least_bits(len(data), rate) / (width * block)) * block
    bits = np.array(reference_ldpc.sent_bits(data, rate, count, width, row), int)
    return np.array([point(name, label) for label in bits.reshape(-1, width)])


def frame_symbols(payload, name, rate, code, row, version):
    fields = (
        version << 20
        | CONSTELLATIONS.index(name) << 17
        | (LDPC_RATES.index(rate) << 13 if version == 2 else RATES.index(rate) << 15)
        | len(payload) - 1
    ).to_bytes(3, "big")
    header = fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
    checked = payload + zlib.crc32(payload).to_bytes(4, "little")
    symbols = to_symbols(header, "qpsk", "1/2", code, row)
    if version == 2:
        copies = np.tile(symbols, math.ceil(276 / len(symbols)))
        return copies, to_ldpc_symbols(checked, name, rate, code, row)
    return symbols, to_symbols(checked, name, rate, code, row)


def signs(version):
    return np.concatenate([LEAD_IN_SIGNS, SIGNS]) if version == 2 else SIGNS


def walsh(antennas, columns):
    return np.array(
        [[(-1) ** bin(a & c).count("1") for c in columns] for a in range(antennas)]
    ) / np.sqrt(antennas)


def codewords(code, name, x):
    code = code.suited_to(name)
    return (
        np.vstack([code.codeword(group) for group in x.reshape(-1, code.symbols)]).T
        * code.scale
    )


def single_carrier(code, order, version, name, header, payload):
    period, pilots = max(32, 8 * order), max(8, order)
    columns = [k % order for k in range(period)]
    for k in range(1, period):
        other = int("".join(map(str, NOISE[15 * k : 15 * k + 15])), 2) % (k + 1)
        columns[k], columns[other] = columns[other], columns[k]
    parts = [
        np.kron(signs(version), CHIPS[:period] * walsh(code.antennas, columns)),
        codewords(code, "qpsk", header),
    ]
    run = 16 * pilots // code.slots * code.symbols
    for n, first in enumerate(range(0, len(payload), run)):
        parts.append(codewords(code, name, payload[first : first + run]))
        parts.append(
            CHIPS[period + n % 32 * pilots :][:pilots]
            * walsh(code.antennas, np.arange(pilots) % order)
        )
    t, a = np.arange(-16, 17) / 2 + 1e-9, 0.35
    pulse = (np.sin(np.pi * t * (1 - a)) + 4 * a * t * np.cos(np.pi * t * (1 + a))) / (
        np.pi * t * (1 - (4 * a * t) ** 2)
    )
    return np.array([np.convolve(np.kron(slots, [1, 0]), pulse) for slots in np.hstack(parts)])


def ofdm(code, order, version, name, header, payload, spread):
    size, prefix, count = 64, 16, 52
    band = np.arange(count + (not spread)) - (count + (not spread)) // 2
    chirp = np.exp(1j * np.pi * band**2 / len(band))

    def symbol(values, carriers):
        return (
            values
            @ np.exp(2j * np.pi * np.outer(carriers, np.arange(-prefix, size)) / size)
            / np.sqrt(len(carriers))
        )

    def blocks(x, name):
        rows = (
            np.fft.fft(x.reshape(-1, count), norm="ortho") if spread else x.reshape(-1, count)
        )
        for block in rows.reshape(-1, code.symbols, count):
            values = (
                codewords(code, name, block.T)
                .reshape(code.antennas, count, code.slots)
                .transpose(0, 2, 1)
            )
            yield symbol(values, band if spread else band[band != 0]).reshape(code.antennas, -1)

    def training(row, values):
        return walsh(code.antennas, [row]) * symbol(values, band)

    def pilot(row):
        odd_row = row ^ order // 2 if version == 2 else row
        return training(row, chirp * (band % 2 == 0)) + training(odd_row, chirp * (band % 2))

    period = symbol(chirp, band)[prefix:] / np.sqrt(code.antennas)
    periods = [np.roll(period, -a * 64 // order) for a in range(code.antennas)]
    parts = [np.kron(signs(version), periods)]
    parts += [
        training(row, values)
        for row in range(max(2, order))
        for values in (chirp, chirp.conj(), chirp)
    ]
    parts += blocks(header, "qpsk")
    data, run = list(blocks(payload, name)), math.ceil(8 / code.slots)
    for n, first in enumerate(range(0, len(data), run)):
        parts += [*data[first : first + run], pilot(n)]
    return np.hstack(parts)


def burst(code, waveform, name, rate, payload, version=None):
    version = version or (2 if rate in LDPC_RATES else 1)
    order = 1 << (code.antennas - 1).bit_length()
    symbols = frame_symbols(payload, name, rate, code, 1 if waveform == "sc" else 52, version)
    if waveform == "sc":
        return single_carrier(code, order, version, name, *symbols)
    return ofdm(code, order, version, name, *symbols, waveform == "dft-ofdm")


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize(
    "code, name, rate",
    [
        (ostbc.code("siso"), "bpsk", "1/2"),
        (ostbc.code("alamouti"), "256qam", "none"),
        (ostbc.code("G4"), "8psk", "3/4"),
        (ostbc.code("G4", 3), "64qam", "1/2"),
        (ostbc.code("G8"), "qpsk", "1/2"),
        (ostbc.code("G8", 6), "16qam", "3/4"),
        (ostbc.code("siso"), "bpsk", "ldpc-1/3"),
        (ostbc.code("alamouti"), "256qam", "ldpc-5/6"),
        (ostbc.code("G4", 3), "8psk", "ldpc-2/3"),
        (ostbc.code("G4"), "64qam", "ldpc-3/4"),
        (ostbc.code("G8"), "qpsk", "ldpc-1/2"),
    ],
)
def test_the_transmitter_sends_the_documented_frame(code, waveform, name, rate):
    payload = np.random.default_rng(1).bytes(333)
    sent = transmit(
        code, [payload], waveform=waveform, constellation=name, fec=rate, padding_samples=0
    )
    expected = burst(code, waveform, name, rate, payload)
    expected *= np.linalg.norm(sent) / np.linalg.norm(expected)
    limited = np.clip(expected.real, -1, 1) + 1j * np.clip(expected.imag, -1, 1)
    np.testing.assert_allclose(sent, limited, atol=1e-3)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_one_receiver_takes_both_versions_packet_by_packet(waveform):
    rates = ["ldpc-1/2", "1/2", "ldpc-1/3", "ldpc-5/6", "none", "ldpc-3/4"]
    bursts = [burst(ostbc.code("G4"), waveform, "qpsk", rate, rate.encode()) for rate in rates]
    y = over_air(np.pad(np.hstack(bursts), ((0, 0), (0, 100))), 2)
    packets, receiver = receive("G4", y, waveform=waveform)
    assert [(p.payload.decode(), p.fec) for p in packets] == list(zip(rates, rates))
    starts = np.cumsum([0] + [each.shape[1] for each in bursts[:-1]])
    np.testing.assert_allclose([p.arrival_sample for p in packets], starts, atol=0.1)
    assert receiver.diagnosis() == ""


def test_a_newer_frame_is_counted_as_such():
    packets, receiver = receive(
        "alamouti",
        over_air(burst(ostbc.code("alamouti"), "sc", "qpsk", "1/2", b"later", version=3)),
    )
    assert not packets and receiver.counters().newer_frames == 1
    assert "newer version" in receiver.diagnosis()
