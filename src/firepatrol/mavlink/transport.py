"""UDP, TCP and serial lines. None of them raises once it is open: a broken line is silence."""

import re
import select
import socket
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

import serial

from firepatrol.mavlink.codec import AUTOPILOT_COMPONENT, Packet, Parser
from firepatrol.mavlink.errors import BadUrl

DEFAULT_BAUD = 115_200  # as in pymavlink
REOPEN_S = 1.0
_NETWORK = re.compile(r"(?:(udp|udpin|udpout|udpbcast|tcp|tcpin):(?://)?)?([\w.-]*):([0-9]{1,5})")
_DEVICE = re.compile(r"(?:serial:(?://)?)?(/[^,]+?)(?:[,:]([1-9][0-9]{2,7}))?")
_EXAMPLES = "udpin:127.0.0.1:14540, udpout:HOST:PORT, tcp:HOST:PORT or /dev/ttyUSB0,57600"


class Transport(ABC):
    def __init__(self) -> None:
        self.parser = Parser()
        self.fault = ""  # why the line is down, where the system says

    @abstractmethod
    def receive(self, timeout_s: float) -> list[Packet]:
        """What has arrived, waiting that long at most for the first of it."""

    @abstractmethod
    def send(self, raw: bytes, system: int | None) -> None:
        """To one system's autopilot, or to all that are known."""

    @abstractmethod
    def close(self) -> None: ...


def open_transport(url: str) -> Transport:
    """`url` is a connection string as pymavlink reads it. Without a host it means loopback."""
    try:
        if device := _DEVICE.fullmatch(url):
            return _Serial(device[1], int(device[2] or DEFAULT_BAUD))
        if (network := _NETWORK.fullmatch(url)) and 0 < int(network[3]) < 65536:
            scheme = network[1] or "udpin"
            address = socket.gethostbyname(network[2] or "127.0.0.1"), int(network[3])
            if scheme.startswith("tcp"):
                return _Tcp(address, listen=scheme == "tcpin")
            return _Udp(address, scheme)
    except (OSError, ValueError) as error:
        raise BadUrl(
            f"Cannot open {url}: {getattr(error, 'strerror', None) or error}. Check the name, "
            "your right to use it, and that no other program has it open."
        ) from None
    raise BadUrl(f"Cannot read the connection {url!r}. Give one such as {_EXAMPLES}.")


class _Udp(Transport):
    def __init__(self, address: tuple[str, int], scheme: str) -> None:
        super().__init__()
        self._remote = None if scheme in ("udp", "udpin") else address
        # By system and component. The latest address counts, as a restart changes the port.
        self._routes: dict[tuple[int, int], tuple[str, int]] = {}
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, scheme == "udpbcast")
            if self._remote is None:
                self._socket.bind(address)
            elif scheme == "udpout":
                self._socket.connect(address)
        except OSError:
            self.close()
            raise

    def receive(self, timeout_s: float) -> list[Packet]:
        packets: list[Packet] = []
        select.select([self._socket], [], [], timeout_s)
        with suppress(OSError):
            for _ in range(500):  # a flood must not keep the timers waiting
                data, address = self._socket.recvfrom(65535)
                for packet in self.parser.feed(data, whole=True):
                    self._routes[packet.system, packet.component] = address
                    packets.append(packet)
        return packets

    def send(self, raw: bytes, system: int | None) -> None:
        if route := self._routes.get((system or 0, AUTOPILOT_COMPONENT)):
            addresses = {route}
        else:
            addresses = {self._remote} if self._remote else set(self._routes.values())
        for address in addresses:
            with suppress(OSError):
                self._socket.sendto(raw, address)

    def close(self) -> None:
        self._socket.close()


class _Stream(Transport):
    """A line of bytes that is opened again whenever it breaks."""

    def __init__(self) -> None:
        super().__init__()
        self._line: Any = None
        self._tried_s = -REOPEN_S

    @abstractmethod
    def _open(self) -> Any: ...

    @abstractmethod
    def _read(self) -> bytes: ...

    @abstractmethod
    def _write(self, raw: bytes) -> None: ...

    def receive(self, timeout_s: float) -> list[Packet]:
        try:
            if self._line is None:
                if time.monotonic() - self._tried_s < REOPEN_S:
                    time.sleep(timeout_s)
                    return []
                self._tried_s = time.monotonic()
                self._line, self.fault = self._open(), ""
            if not select.select([self._line], [], [], timeout_s)[0]:
                return []
            if data := self._read():
                return self.parser.feed(data)
            raise ConnectionError("the other end closed the connection")
        except OSError as error:
            self.fault = error.strerror or str(error)
            self._drop()
            return self.parser.feed(b"", whole=True)

    def send(self, raw: bytes, system: int | None) -> None:
        if self._line is not None:
            with suppress(OSError):
                self._write(raw)

    def _drop(self) -> None:
        line, self._line = self._line, None
        if line is not None:
            with suppress(OSError):
                line.close()

    def close(self) -> None:
        self._drop()


class _Tcp(_Stream):
    def __init__(self, address: tuple[str, int], listen: bool) -> None:
        super().__init__()
        self._address = address
        self._server = socket.create_server(address) if listen else None

    def _open(self) -> socket.socket:
        if self._server:
            self._server.settimeout(REOPEN_S)
            line = self._server.accept()[0]
        else:
            line = socket.create_connection(self._address, timeout=3)
        line.setblocking(False)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        if hasattr(socket, "TCP_USER_TIMEOUT"):  # or a peer that lost power looks alive for minutes
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 10_000)
        return line

    def _read(self) -> bytes:
        return bytes(self._line.recv(65536))

    def _write(self, raw: bytes) -> None:
        self._line.send(raw)

    def close(self) -> None:
        super().close()
        if self._server:
            self._server.close()


class _Serial(_Stream):
    def __init__(self, device: str, baud: int) -> None:
        super().__init__()
        self._device, self._baud = device, baud
        self._line = self._open()  # a wrong name is bad input; a cable pulled later is not

    def _open(self) -> serial.Serial:
        return serial.Serial(self._device, self._baud, timeout=0, write_timeout=0.1, exclusive=True)

    def _read(self) -> bytes:
        return bytes(self._line.read(4096))

    def _write(self, raw: bytes) -> None:
        self._line.write(raw)
