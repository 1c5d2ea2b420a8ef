import random

from hypothesis import given
from hypothesis import strategies as st

from firepatrol.mavlink.codec import EVENT, Encoder, Parser, mavlink
from firepatrol.mavlink.session import Session

ENCODER = Encoder(1, 1)
PACKETS = [ENCODER.pack(mavlink.MAVLink_mission_item_reached_message(n)) for n in range(1, 21)]
HEARTBEAT = mavlink.MAVLink_heartbeat_message(2, 12, 29, 0, 3, 3)


@given(st.lists(st.binary(max_size=30), min_size=20, max_size=20), st.integers(1, 50))
def test_every_whole_packet_is_found_among_garbage_and_cut_packets(junk, piece):
    stream = b"".join(j + raw[: len(j) % 9] + raw for j, raw in zip(junk, PACKETS, strict=True))
    parser, found = Parser(), []
    for start in range(0, len(stream), piece):
        found += parser.feed(stream[start : start + piece])
    found += parser.feed(b"", whole=True)
    assert [packet.raw for packet in found] == PACKETS
    assert parser.bad_bytes == len(stream) - sum(map(len, PACKETS))


def test_a_flipped_bit_never_gives_another_packet():
    for bit in range(8 * len(PACKETS[0])):
        damaged = bytearray(PACKETS[0])
        damaged[bit // 8] ^= 1 << bit % 8
        assert Parser().feed(bytes(damaged), whole=True) == []


def test_mavlink_1_and_signed_packets_are_read():
    sender = mavlink.MAVLink(None, 7, 1)
    old = HEARTBEAT.pack(sender, force_mavlink1=True)
    sender.signing.secret_key, sender.signing.sign_outgoing = bytes(32), True
    sender.signing.link_id = 0
    packets = Parser().feed(old + HEARTBEAT.pack(sender))
    assert [(packet.system, packet.message.autopilot) for packet in packets] == [(7, 12)] * 2


def test_no_payload_of_any_message_breaks_the_session():
    chance, parser = random.Random(0), Parser()
    session = Session(lambda *_: None, lambda: 0.0)
    session.receive(*parser.feed(ENCODER.pack(HEARTBEAT)))
    for message_id in [*mavlink.mavlink_map, EVENT]:
        for size in (1, 7, 30, 255):
            for payload in (chance.randbytes(size), b"\xff" * size):
                session.receive(*parser.feed(ENCODER.frame(message_id, payload)))
    assert session.packets == 1 + 8 * (len(mavlink.mavlink_map) + 1)


def test_a_message_of_another_dialect_is_kept_for_the_log():
    strange = PACKETS[0][:7] + (54321).to_bytes(3, "little") + PACKETS[0][10:]
    stream = [PACKETS[0], strange, PACKETS[1]]
    assert [packet.raw for packet in Parser().feed(b"".join(stream))] == stream
