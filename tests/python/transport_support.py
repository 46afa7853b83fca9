# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and streams as packets, with no modem and with a clock of their own."""
import tempfile

from gnuradio.ostbc.ostbc_python import _transport

KEY = list(range(32))


def file_packets(data, packet_bytes=100, repair=0.2, rounds=1, key=None):
    with tempfile.TemporaryFile() as file:
        file.write(data)
        file.flush()
        sender = _transport.file_sender(file.fileno(), packet_bytes, repair, key)
    return [sender.next() for _ in range(rounds * sender.packets_per_round)]


def stream_packets(arrivals, packet_s=0.001, **settings):
    """`arrivals` are (time, datagram). Gives each packet with the time at which it ends."""
    sender, sent, now = _transport.stream_sender(**settings), [], 0.0
    waiting = list(reversed(arrivals))
    while not sender.is_done():
        while waiting and waiting[-1][0] <= now:
            time, datagram = waiting.pop()
            sender.push(datagram, time)
        if packet := sender.pull(now):
            now += packet_s
            sent.append((now, packet))
        elif waiting or sender.next_due_s() < float("inf"):
            now = min([sender.next_due_s(), *(time for time, _ in waiting[-1:])])
        else:
            now += 1000
            sender.finish()
    return sent, sender.counters()


class Heard:
    """A receiver and all that it has delivered. Use it in a `with` block."""

    def __init__(self, **settings):
        self.files, self.datagrams, self.times, self.streams = [], [], [], []
        self.now = 0.0
        self._folder = tempfile.TemporaryDirectory()
        self.folder = self._folder.name
        self.receiver = _transport.receiver(self, self.folder, **settings)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        del self.receiver
        self._folder.cleanup()

    def take(self, packets):
        for packet in packets:
            self.receiver.accept(packet, self.now)
        return self.receiver.counters()

    def take_timed(self, packets):
        for self.now, packet in packets:
            self.receiver.accept(packet, self.now)
        self.receiver.finish()
        return self.receiver.counters()

    def on_file(self, file):
        self.files.append(file.path.read_bytes())

    def on_datagram(self, datagram):
        self.datagrams.append(datagram)
        self.times.append(self.now)

    def on_stream_end(self, report):
        self.streams.append(report)
