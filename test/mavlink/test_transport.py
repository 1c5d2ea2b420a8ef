import os
import select
import socket
import time
import tty
from contextlib import closing

import pytest

from firepatrol.mavlink.codec import Encoder, mavlink
from firepatrol.mavlink.errors import BadUrl
from firepatrol.mavlink.transport import open_transport

LOOPBACK = "127.0.0.1"


def beat(system=1):
    return Encoder(system, 1).pack(mavlink.MAVLink_heartbeat_message(2, 12, 29, 0, 3, 3))


def bound(kind=socket.SOCK_DGRAM):
    peer = socket.socket(socket.AF_INET, kind)
    peer.bind((LOOPBACK, 0))
    peer.settimeout(30)
    return peer


def free_port(kind=socket.SOCK_DGRAM):
    with bound(kind) as placeholder:
        return placeholder.getsockname()[1]


def heard(transport, until=bool):
    deadline, packets = time.monotonic() + 30, []
    while not until(packets):
        assert time.monotonic() < deadline
        packets += transport.receive(0.02)
    return [packet.system for packet in packets]


def test_udp_answers_each_vehicle_where_it_last_spoke_from():
    port = free_port()
    with (
        closing(open_transport(f"udpin:{LOOPBACK}:{port}")) as line,
        bound() as one,
        bound() as two,
        bound() as one_rebooted,
    ):
        for peer, system in ((one, 1), (two, 2), (one_rebooted, 1)):
            peer.sendto(b"\xfd\x09junk" + beat(system) + beat()[:9], (LOOPBACK, port))
            assert heard(line) == [system]
        line.send(b"for one", 1)
        line.send(b"for two", 2)
        assert (one_rebooted.recv(99), two.recv(99)) == (b"for one", b"for two")
        assert not select.select([one], [], [], 0)[0]


def test_udp_answers_the_autopilot_and_not_a_camera_with_the_same_system_id():
    port, heartbeat = free_port(), mavlink.MAVLink_heartbeat_message(30, 8, 0, 0, 4, 3)
    with (
        closing(open_transport(f"udpin:{LOOPBACK}:{port}")) as line,
        bound() as autopilot,
        bound() as camera,
    ):
        for peer, raw in ((autopilot, beat()), (camera, Encoder(1, 100).pack(heartbeat))):
            peer.sendto(raw, (LOOPBACK, port))
            assert heard(line) == [1]
        line.send(b"for it", 1)
        assert autopilot.recv(99) == b"for it"


def test_udpout_speaks_first():
    with bound() as peer, closing(open_transport(f"udpout::{peer.getsockname()[1]}")) as line:
        line.send(b"hello", None)
        peer.sendto(beat(), peer.recvfrom(99)[1])
        assert heard(line) == [1]


def test_tcp_connects_again_after_the_peer_hangs_up_in_mid_packet():
    with bound(socket.SOCK_STREAM) as server:
        server.listen()
        with closing(open_transport(f"tcp:{LOOPBACK}:{server.getsockname()[1]}")) as line:
            for system in (1, 2):
                heard(line, until=lambda _: select.select([server], [], [], 0)[0])
                with server.accept()[0] as peer:
                    line.send(b"hello", system)
                    assert peer.recv(99) == b"hello"
                    peer.sendall(beat(system) + beat()[:12])
                    assert heard(line) == [system]
                heard(line, until=lambda _: "closed" in line.fault)


def test_tcpin_accepts_a_vehicle():
    port = free_port(socket.SOCK_STREAM)
    with (
        closing(open_transport(f"tcpin:{LOOPBACK}:{port}")) as line,
        socket.create_connection((LOOPBACK, port)) as peer,
    ):
        peer.sendall(beat())
        assert heard(line) == [1]


def test_a_serial_line_carries_packets_and_a_pulled_cable_is_silence():
    radio, device = os.openpty()
    tty.setraw(radio)
    with closing(open_transport(f"{os.ttyname(device)},57600")) as line:
        os.close(device)
        os.write(radio, b"noise" + beat())
        assert heard(line) == [1]
        line.send(b"hello", 1)
        assert os.read(radio, 99) == b"hello"
        os.close(radio)
        assert heard(line, until=lambda _: line.fault) == []
        line.send(b"nobody hears this", 1)


@pytest.mark.parametrize("url", ["", "udpin:127.0.0.1", "udpin:127.0.0.1:99999", "smoke:signals"])
def test_an_unreadable_url_gets_examples(url):
    with pytest.raises(BadUrl, match="such as udpin"):
        open_transport(url)


def test_a_taken_port_and_a_missing_device_are_bad_input(tmp_path):
    with bound() as taken, pytest.raises(BadUrl, match="in use"):
        open_transport(f"udpin:{LOOPBACK}:{taken.getsockname()[1]}")
    with pytest.raises(BadUrl, match="Cannot open"):
        open_transport(str(tmp_path / "ttyUSB9"))
