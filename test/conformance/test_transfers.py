"""The mission protocol, message by message."""

import struct
import zlib

import pytest
from pytest import approx

from conformance.station import (
    FENCE,
    MISSION,
    RALLY,
    RTL,
    Item,
    box,
    circle,
    land,
    list_id,
    place,
    speed,
    takeoff,
    waypoint,
)

OLD = [takeoff(), waypoint(50, 0), land()]
NEW = [takeoff(30), speed(8), waypoint(0, 60), waypoint(60, 60), RTL]
POINT = waypoint(10, 10)


def crc(items):
    packed = b"".join(struct.pack("<BHB4f2if", *item[:2], 1, *item[2:]) for item in items)
    return zlib.crc32(packed, 0xFFFFFFFF) ^ 0xFFFFFFFF


def same(held, sent):
    return [item[1:] for item in held] == [
        approx(item[1:], nan_ok=True, rel=0, abs=1e-4) for item in sent
    ]


def test_400_items_come_back_as_sent(vehicle):
    items = [takeoff(), *(waypoint(n, 2 * n, 20 + n / 8) for n in range(398)), land()]
    assert vehicle.upload(items) == 0
    assert same(vehicle.download(), items)


def test_the_checksum_is_in_the_ack_the_count_and_the_progress(vehicle):
    fence = box(200, 200, 300, 300)
    assert list_id(vehicle.progress, 6) == 0
    assert list_id(vehicle.begin(NEW, len(NEW)), 4) == crc(NEW)
    vehicle.download()
    assert list_id(vehicle.last["MISSION_COUNT"], 5) == crc(NEW)
    vehicle.verdict(fence, FENCE)
    assert (list_id(vehicle.progress, 6), list_id(vehicle.progress, 10)) == (crc(NEW), crc(fence))


def test_frames_and_yaw_come_back_changed(vehicle):
    vehicle.upload([POINT._replace(frame=3, p4=-90), POINT._replace(frame=0, z=1600), speed(5)])
    first, second, third = vehicle.download()
    assert (first.frame, second.frame, third.frame, first.p4) == (6, 5, 2, approx(270))


def test_a_request_is_repeated_for_5_s_and_then_given_up_without_an_ack(vehicle):
    vehicle.upload(OLD)
    vehicle.begin(NEW, 2)
    start, repeats = vehicle.now, []
    while reply := vehicle.reply(within=2):
        repeats.append((reply.get_type(), reply.seq, vehicle.now - start))
    assert {repeat[:2] for repeat in repeats} == {("MISSION_REQUEST_INT", 2)}
    assert 16 <= len(repeats) <= 21
    assert repeats[-1][2] == approx(4.8, abs=0.6)
    assert "Mission sync timeout" in vehicle.texts()
    assert same(vehicle.download(), OLD)


def test_after_a_timeout_the_last_item_draws_a_false_acceptance(vehicle):
    vehicle.upload(OLD)
    vehicle.begin(NEW, 2)
    vehicle.wait(7)
    vehicle.item(1, NEW[1])
    assert vehicle.reply().type == 0
    assert same(vehicle.download(), OLD)


def test_repeated_and_early_items_are_dropped(vehicle):
    vehicle.begin(NEW, 2)
    vehicle.item(1, POINT)
    vehicle.item(4, POINT)
    assert [vehicle.reply().seq for _ in range(2)] == [2, 2]
    for seq in (2, 3, 4):
        vehicle.item(seq, NEW[seq])
    assert vehicle.expect("MISSION_ACK").type == 0
    assert same(vehicle.download(), NEW)


def test_a_second_count_is_harmless_at_first_and_later_draws_an_error_only(vehicle):
    vehicle.begin(NEW, 0)
    assert vehicle.begin(NEW, 2).seq == 2
    vehicle.count(len(NEW))
    assert vehicle.expect("MISSION_ACK").type == 1
    for seq in (2, 3, 4):
        vehicle.item(seq, NEW[seq])
    assert vehicle.expect("MISSION_ACK").type == 0


def test_a_cancelled_upload_keeps_the_old_mission_and_frees_the_link(vehicle):
    vehicle.upload(OLD)
    vehicle.begin(NEW, 3)
    vehicle.mav.mission_ack_send(1, 1, 15, MISSION)
    assert same(vehicle.download(), OLD)
    assert vehicle.upload(NEW) == 0


def test_outside_a_transfer_only_the_final_item_is_accepted(vehicle):
    vehicle.upload(NEW)
    vehicle.item(4, NEW[4])
    assert vehicle.reply().type == 0
    vehicle.item(2, NEW[2])
    assert vehicle.reply().type == 1


def test_an_unfinished_download_blocks_uploads_for_5_s(vehicle):
    vehicle.upload(OLD)
    vehicle.mav.mission_request_list_send(1, 1, MISSION)
    assert vehicle.upload(NEW) == 1
    vehicle.wait(6)
    assert len(vehicle.heard("MISSION_COUNT")) > 10
    assert vehicle.upload(NEW) == 0


def test_a_download_allows_a_repeated_request_but_not_a_late_one(vehicle):
    vehicle.upload(NEW)
    vehicle.mav.mission_request_list_send(1, 1, MISSION)
    for seq in (0, 1, 1, 2):
        vehicle.mav.mission_request_int_send(1, 1, seq, MISSION)
        assert vehicle.expect("MISSION_ITEM_INT").seq == seq
    vehicle.mav.mission_request_int_send(1, 1, 1, MISSION)
    assert vehicle.reply().type == 1


def test_another_station_cannot_break_into_an_upload(vehicle):
    vehicle.begin(NEW, 2)
    vehicle.mav.srcSystem = 200
    vehicle.count(1)
    ack = vehicle.expect("MISSION_ACK")
    assert (ack.type, ack.target_system) == (1, 200)
    vehicle.item(2, POINT)
    vehicle.mav.mission_ack_send(1, 1, 15, MISSION)
    vehicle.mav.srcSystem = 255
    for seq in (2, 3, 4):
        vehicle.item(seq, NEW[seq])
    assert vehicle.expect("MISSION_ACK").type == 0
    assert same(vehicle.download(), NEW)


def test_an_upload_to_another_system_is_ignored(vehicle):
    vehicle.mav.mission_count_send(2, 1, 3, MISSION)
    assert vehicle.reply() is None


def test_after_a_float_item_it_asks_in_the_old_way(vehicle):
    vehicle.begin(NEW, 0)
    vehicle.mav.mission_item_send(1, 1, 0, 3, 22, 1, 1, 0, 0, 0, 0, 27.83, 102.26, 20, MISSION)
    assert vehicle.expect("MISSION_REQUEST").seq == 1
    vehicle.item(1, NEW[1])
    assert vehicle.expect("MISSION_REQUEST_INT").seq == 2


def test_the_three_lists_are_kept_and_emptied_separately(vehicle):
    lists = {
        MISSION: OLD,
        FENCE: box(200, 200, 300, 300) + circle(-200, 0, 50),
        RALLY: [Item(6, 5100, 0, 0, 0, 0, *place(30, 30), 10)],
    }
    for kind, items in lists.items():
        assert vehicle.upload(items, kind) == 0
    assert all(same(vehicle.download(kind), items) for kind, items in lists.items())
    assert vehicle.upload([], FENCE) == 0
    assert [len(vehicle.download(kind)) for kind in lists] == [3, 0, 1]
    vehicle.mav.mission_clear_all_send(1, 1, MISSION)
    assert vehicle.reply().type == 0
    assert [len(vehicle.download(kind)) for kind in lists] == [0, 0, 1]


@pytest.mark.parametrize(("kind", "most"), [(MISSION, 10_000), (FENCE, 64), (RALLY, 32)])
def test_a_list_has_a_limit(vehicle, kind, most):
    vehicle.count(most + 1, kind)
    assert vehicle.reply().type == 4
    vehicle.count(most, kind)
    assert vehicle.reply().get_type() == "MISSION_REQUEST_INT"
