import math

import pytest

from firepatrol.core.errors import Cancelled
from firepatrol.mavlink.acceptance import upload_mission
from firepatrol.mavlink.codec import Encoder, mavlink
from firepatrol.mavlink.errors import MissionRefused, MissionUnflyable, NoAnswer, TransferFailed
from firepatrol.mavlink.transfers import download, upload
from firepatrol.mavlink.wire import Kind, WireItem, checksum, same_list
from firepatrol.mission.items import Command, Item
from firepatrol.sim.setup import Faults
from virtual_link import HOME, VirtualLink, bad_radio, waypoints, without_ids

ACK, ITEM, CURRENT = 47, 73, 42
OLD, NEW = waypoints(5, north=500), waypoints(12)


def holding_old(**setup):
    link = VirtualLink(telemetry=False, **setup).met()
    send(link, OLD)
    return link


def send(link, items, **callbacks):
    def exchange(session, progress):
        return upload_mission(session, items, progress=progress)

    return link.run(exchange, **callbacks)


def holds(link, items, kind=Kind.MISSION):
    return checksum(link.air.autopilot.held(kind)) == checksum(items)


def dropping(unwanted):
    return lambda packet: None if unwanted(packet) else packet.raw


def from_vehicle(message, system=1):
    return Encoder(system, 1).pack(message)


def test_an_upload_is_stored_exactly_and_reports_progress():
    link, stages = holding_old(), []
    assert send(link, NEW, progress=lambda *step: stages.append(step))
    assert holds(link, NEW)
    shares = [done for stage, done in stages if stage == "Uploading the mission"]
    assert shares == sorted(shares) and shares[-1] > 0.9


def test_a_position_survives_the_round_trip_to_seven_decimals():
    link = holding_old()
    send(link, [WireItem.from_item(Item(Command.WAYPOINT, 3, lat=HOME.lat, lon=HOME.lon, alt=90))])
    (item,) = link.run(lambda session, _: download(session))
    assert (item.x, item.y) == (278345678, 1022512345)
    assert (item.to_item().lat, item.to_item().lon) == (27.8345678, 102.2512345)


@pytest.mark.parametrize("ids", [True, False], ids=["by checksum", "by reading back"])
@pytest.mark.parametrize("seed", range(8))
def test_loss_delay_repeats_and_reordering_leave_the_exact_mission(seed, ids):
    link, items = VirtualLink(faults=bad_radio(seed), telemetry=False).met(), waypoints(30)
    if not ids:
        link.air.down = without_ids
    assert send(link, items)
    assert holds(link, items)


def test_on_a_hopeless_radio_every_outcome_tells_truly_what_the_vehicle_holds():
    claims = []
    for seed in range(16):
        faults = Faults(loss=0.6, delay_s=1, jitter_s=2, repeat=0.3, seed=seed)
        link = VirtualLink(faults=faults, telemetry=False).met()
        try:
            send(link, NEW)
            claims.append(("new", holds(link, NEW)))
        except (TransferFailed, NoAnswer) as error:
            if "had before" in str(error):
                claims.append(("old", holds(link, ())))
            elif "not known" not in str(error):
                claims.append(("unconfirmed", holds(link, NEW)))
        assert link.air.now < 900
    assert all(true for _, true in claims), claims
    assert {"new", "old"} <= {claim for claim, _ in claims}


def test_the_upload_succeeds_though_every_acceptance_is_lost():
    link = holding_old()
    link.air.down = dropping(lambda packet: packet.id == ACK)
    assert send(link, NEW)
    assert holds(link, NEW)


def test_px4s_acceptance_of_a_transfer_that_it_gave_up_is_not_believed():
    link = holding_old()
    link.air.up = dropping(lambda packet: packet.id == ITEM and packet.message.seq == 4)
    link.air.down = dropping(lambda p: p.id == 51 and p.message.seq == 4)
    with pytest.raises(TransferFailed, match=r"item 4 of 12.*still holds the mission that it had"):
        send(link, NEW)
    assert holds(link, OLD)


def test_an_acceptance_of_a_last_item_that_never_arrived_is_not_believed():
    link = holding_old()

    def swallow_and_accept(packet):
        if packet.id == ITEM and packet.message.seq == len(NEW) - 1:
            return link.air.inject(from_vehicle(mavlink.MAVLink_mission_ack_message(0, 0, 0, 0)))
        return packet.raw

    link.air.up = swallow_and_accept
    with pytest.raises(TransferFailed):
        send(link, NEW)
    assert holds(link, OLD)


def test_a_mission_that_is_stored_with_one_wrong_height_is_no_success():
    link = holding_old()

    def sink_an_item(packet):
        if packet.id == ITEM and packet.message.seq == 7:
            packet.message.z -= 1
            return Encoder(packet.system, packet.component).pack(packet.message)
        return packet.raw

    link.air.up = sink_an_item
    with pytest.raises(
        TransferFailed, match=r"differs.*unverified mission of 12 items; do not fly"
    ):
        send(link, NEW)


def test_a_link_that_dies_after_the_last_item_admits_to_not_knowing():
    link = holding_old()
    link.air.down = dropping(lambda _: holds(link, NEW))
    with pytest.raises(TransferFailed, match="not known which mission"):
        send(link, NEW)


def test_replies_from_other_systems_and_to_other_stations_are_ignored():
    link = holding_old()

    def add_strays(packet):
        link.air.inject(from_vehicle(mavlink.MAVLink_mission_ack_message(0, 0, 3, 0), system=2))
        link.air.inject(from_vehicle(mavlink.MAVLink_mission_ack_message(255, 190, 3, 0)))
        link.air.inject(from_vehicle(mavlink.MAVLink_mission_ack_message(0, 0, 3, Kind.FENCE)))
        link.air.inject(from_vehicle(mavlink.MAVLink_mission_request_int_message(0, 0, 999, 0)))
        return packet.raw

    link.air.up = add_strays
    assert send(link, NEW)
    assert holds(link, NEW)


def test_an_upload_waits_out_another_stations_download():
    link = holding_old()
    link.air.station(mavlink.MAVLink_mission_request_list_message(1, 1, 0))
    assert send(link, NEW)
    assert holds(link, NEW)


def test_a_mission_that_another_station_clears_at_once_is_no_success():
    link = holding_old()

    def clear_behind_us(packet):
        if packet.id == ACK and holds(link, NEW):
            link.air.station(mavlink.MAVLink_mission_clear_all_message(1, 1, 0))
        return packet.raw

    link.air.down = clear_behind_us
    with pytest.raises(NoAnswer, match="other ground station"):
        send(link, NEW)


def test_cancel_keeps_the_old_mission_and_frees_the_vehicle_at_once():
    link = holding_old()
    with pytest.raises(Cancelled, match="still holds the mission that it had before"):
        send(link, NEW, cancelled=lambda: len(link.sent(ITEM)) > len(OLD) + 3)
    link.wait(0.1)
    assert holds(link, OLD)
    began = link.air.now
    link.run(lambda session, _: upload(session, NEW))
    assert link.air.now - began < 1


def test_a_cancel_that_comes_too_late_says_that_the_new_mission_is_held():
    link = holding_old()
    with pytest.raises(Cancelled, match="holds the new mission"):
        send(link, NEW, cancelled=lambda: holds(link, NEW))


def test_a_refused_item_is_named_and_explained():
    link = holding_old()
    with pytest.raises(MissionRefused, match=r"item 3 of the mission: its altitude frame.*before"):
        send(link, (*NEW[:2], NEW[2]._replace(frame=10), *NEW[3:]))
    assert holds(link, OLD)


def test_too_long_a_list_is_explained():
    corners = [WireItem(0, 5002, 1, 65, 0, 0, 0, n, n * n, 0) for n in range(65)]
    with pytest.raises(MissionRefused, match="no room for a geofence of 65 items"):
        holding_old().run(lambda session, _: upload(session, corners, Kind.FENCE))


def test_a_stored_but_unflyable_mission_is_a_failure_with_its_reason():
    takeoff = NEW[0]._replace(command=Command.TAKEOFF, p1=0)
    with pytest.raises(
        MissionUnflyable, match=r"take-off is not the first.*holds this mission now"
    ):
        send(holding_old(), (*NEW, takeoff))


def test_firmware_without_a_verdict_is_told_apart():
    link = VirtualLink(telemetry=False)
    link.air.down = lambda p: Encoder(1, 1).frame(CURRENT, b"") if p.id == CURRENT else p.raw
    assert send(link.met(), NEW) is False
    assert holds(link, NEW)


def test_the_same_mission_again_starts_from_its_first_item():
    link = holding_old()
    link.air.station(mavlink.MAVLink_mission_set_current_message(1, 1, 3))
    link.until(lambda: link.session.telemetry.item == 3)
    assert send(link, OLD)
    assert link.air.autopilot.commander.navigator.seq == 0


def test_an_upload_of_nothing_clears():
    link = holding_old()
    link.run(lambda session, _: upload(session, ()))
    assert link.run(lambda session, _: download(session)) == ()


def test_a_download_from_a_silent_vehicle_ends():
    link = holding_old()
    link.air.down = dropping(lambda _: True)
    with pytest.raises(TransferFailed, match="could not be read"):
        link.run(lambda session, _: download(session))


@pytest.mark.parametrize(
    ("change", "same"),
    [
        ({"frame": 6}, True),
        ({"p4": 270.0}, True),
        ({"frame": 5}, False),
        ({"x": NEW[0].x + 1}, False),
        ({"z": NEW[0].z + 0.01}, False),
        ({"p1": 0.0}, False),
        ({"p4": math.nan}, False),
        ({"autocontinue": 0}, False),
    ],
)
def test_a_read_back_may_differ_only_as_px4s_does(change, same):
    sent = NEW[0]._replace(p4=-90.0)
    assert same_list([sent], [sent._replace(**change)]) is same


def test_a_vehicle_that_keeps_breaking_off_gets_more_attempts():
    link, breaks = holding_old(), [None] * 7
    server = link.air.autopilot._links[0].server

    def break_off(packet):
        if packet.id == ITEM and packet.message.seq == 5 and breaks:
            breaks.pop()
            server._end()
        return packet.raw

    link.air.up = break_off
    assert send(link, NEW)
    assert holds(link, NEW) and not breaks and link.air.now < 45
