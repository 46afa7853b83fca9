# SPDX-License-Identifier: GPL-3.0-or-later
"""The sockets behind udp://HOST:PORT."""
import ipaddress
import re
import socket
import struct
from typing import Any, NamedTuple, Optional

_FORM = re.compile(r"udp://(\[[^\]]*\]|[^:/?\[\]]*):(\d{1,5})/?", re.I | re.A)
# A key frame of a video comes all at once. The kernel may grant less.
_BUFFER_BYTES = 4 << 20
_MOST_DATAGRAM_BYTES = 65535
# Linux's SO_MEMINFO gives nine numbers, of which the last counts the datagrams dropped.
_SO_MEMINFO = 55
_MEMINFO = struct.Struct("9I")


class Address(NamedTuple):
    family: int
    socket_address: Any

    @property
    def ip(self) -> Any:
        return ipaddress.ip_address(self.socket_address[0])

    @property
    def port(self) -> int:
        return int(self.socket_address[1])

    def __str__(self) -> str:
        host = f"[{self.ip}]" if self.family == socket.AF_INET6 else self.ip
        return f"udp://{host}:{self.port}"


def parse(text: str) -> Address:
    match = _FORM.fullmatch(text.strip())
    if not match or int(match[2]) > 65535:
        raise ValueError(
            f"{text!r} is not of the form udp://HOST:PORT, with a port of at most 65535 and"
            " nothing after it"
        )
    host = match[1].strip("[]")
    if not host or "@" in host:
        raise ValueError(
            f"{text!r} needs a host: 127.0.0.1 is this computer alone, and 0.0.0.0 listens on"
            " all its networks"
        )
    try:
        found = socket.getaddrinfo(host, int(match[2]), type=socket.SOCK_DGRAM)
    except (socket.gaierror, UnicodeError):
        raise ValueError(f"the host {host!r} is not known") from None
    # For a name with both kinds, such as localhost, most programs at the other end use IPv4.
    family, *_, socket_address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return Address(family, socket_address)


class Listener:
    """Takes the datagrams that are sent to one address, and to no other."""

    def __init__(self, address: Address) -> None:
        if address.ip.is_multicast:
            raise ValueError(f"{address} is a multicast group; listen on a unicast address")
        self._socket = socket.socket(address.family, socket.SOCK_DGRAM)
        try:
            if address.family == socket.AF_INET6:
                self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
            self._socket.bind(address.socket_address)
        except OSError as error:
            self.close()
            raise ValueError(f"cannot listen on {address}: {error.strerror}") from None
        self._socket.setblocking(False)
        self.address = Address(address.family, self._socket.getsockname())

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()

    def receive(self) -> Optional[bytes]:
        try:
            return self._socket.recv(_MOST_DATAGRAM_BYTES)
        except BlockingIOError:
            return None

    def overflowed(self) -> int:
        """The datagrams that the kernel has dropped because they were not taken in time."""
        try:
            numbers = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
            return int(_MEMINFO.unpack(numbers)[-1])
        except (OSError, struct.error):
            return 0
