# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets of docs/transport-formats.md, made from that page alone and slowly."""
import hashlib
import struct

import numpy as np


def _products():
    """GF(256) by shifts and adds, modulo x^8 + x^4 + x^3 + x^2 + 1."""
    table, shifted = np.zeros((256, 256), int), np.arange(256)
    for bit in range(8):
        table ^= np.outer(np.arange(256) >> bit & 1, shifted)
        shifted = shifted << 1 ^ (shifted >> 7) * 0x11D
    return table.astype(np.uint8)


PRODUCT = _products()


def mix(x):
    x = (x + 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def random_weight(repair, data):
    return 1 + mix(repair * 65536 + data % 65536) % 255


def group_weight(pieces, repair, data):
    if pieces + repair < 256:
        return PRODUCT[(pieces + repair) ^ data].tolist().index(1)
    return random_weight(repair, data)


def weighted_sum(weights, bodies):
    total = np.zeros(max(map(len, bodies), default=0), np.uint8)
    for weight, body in zip(weights, bodies):
        total[: len(body)] ^= PRODUCT[weight][np.frombuffer(body, np.uint8)]
    return total.tobytes()


def _description(data, piece_bytes, version, size=None):
    digest = hashlib.sha256(data).digest()[:8]
    size = len(data) if size is None else size
    return struct.pack(">2sB8sQH", b"OF", version, digest, size, piece_bytes)


def version_1(data, piece_bytes, index, size=None, version=1):
    piece = data[index * piece_bytes : (index + 1) * piece_bytes]
    return _description(data, piece_bytes, version, size) + struct.pack(">I", index) + piece


def version_2(data, piece_bytes, group, index, number, repair_per_group):
    pieces = [data[n : n + piece_bytes] for n in range(0, len(data), piece_bytes)] or [b""]
    groups = -(-len(pieces) // 1024)
    ours = pieces[group * len(pieces) // groups : (group + 1) * len(pieces) // groups]
    if index < len(ours):
        body = ours[index]
    else:
        weights = [group_weight(len(ours), index - len(ours), n) for n in range(len(ours))]
        body = weighted_sum(weights, ours)
    place = struct.pack(">IIIH", group, index, number, repair_per_group)
    return _description(data, piece_bytes, 2) + place + body


def record(part, begins=True, ends=True):
    return struct.pack(">H", begins << 15 | ends << 14 | len(part)) + part


def stream_packet(flags, stream, number, sequence, body):
    counts = number.to_bytes(5, "big") + sequence.to_bytes(5, "big")
    return struct.pack(">2sBBI", b"OS", 1, flags, stream) + counts + body


def stream_repair(number, bodies):
    """After the data packets with these bodies."""
    covered = range(max(len(bodies) - 64, 0), len(bodies))
    return weighted_sum([random_weight(number, n) for n in covered], bodies[-64:])


def authenticated(packet, key, session, count):
    covered = struct.pack(">2sBQ", b"OA", 1, session) + count.to_bytes(5, "big") + packet
    return covered + hashlib.blake2b(covered, key=key, digest_size=16).digest()
