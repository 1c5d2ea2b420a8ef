from dataclasses import replace

import numpy as np
import pytest

from firepatrol.formats.logs import read_log
from flight_logs import BOOT_S, UTC_S, Sender, quaternion, telemetry, upload, write_tlog


@pytest.fixture
def read(tmp_path):
    return lambda *records: read_log(write_tlog(tmp_path / "flight.tlog", *records))


def kinds(track):
    return [event.kind for event in track.events]


@pytest.mark.parametrize(("autopilot", "version"), [("PX4", 2), ("ArduPilot", 2), ("ArduPilot", 1)])
def test_the_track_is_the_flight(read, flight, autopilot, version):
    (track,) = read(telemetry(flight, Sender(version=version), autopilot))
    assert (track.autopilot, track.remarks) == (autopilot, ())
    assert track.time_s == pytest.approx(flight.time_s)
    assert track.latlon == pytest.approx(flight.latlon, abs=1e-7)
    assert track.amsl_m == pytest.approx(flight.amsl_m, abs=1e-3)
    assert track.battery == pytest.approx(flight.battery, abs=0.006)
    assert track.home_amsl_m == pytest.approx(1000)
    assert set(track.mode) == {"Mission" if autopilot == "PX4" else "AUTO"}
    assert kinds(track) == ["takeoff", "landing"]
    assert track.start_utc.timestamp() == UTC_S


def test_signed_packets_are_read(read, flight):
    send = Sender()
    send.link.signing.secret_key, send.link.signing.sign_outgoing = bytes(32), True
    (track,) = read(telemetry(flight, send))
    assert (len(track.time_s), track.remarks) == (len(flight.time_s), ())


@pytest.mark.parametrize("axes", [[0, 1], [0]])
def test_fixes_at_latitude_0_are_left_out(read, flight, axes):
    blind = flight.during(0, 3) | flight.during(80, 82)
    flight.latlon[np.ix_(blind, axes)] = 0
    (track,) = read(telemetry(flight, autopilot="ArduPilot"))
    assert track.latlon == pytest.approx(flight.latlon[~blind], abs=1e-7)
    assert track.home == pytest.approx(flight.latlon[-1], abs=1e-7)


def test_a_flight_over_the_equator_keeps_its_fixes(read, flight):
    flight.latlon[:, 0] -= flight.latlon[0, 0]
    (track,) = read(telemetry(flight))
    assert len(track.time_s) == len(flight.time_s)


def test_ardupilots_altitude_before_it_has_a_home_is_not_above_the_sea(read, flight):
    send, place = Sender(), np.rint(flight.latlon[0] * 1e7).astype(int).tolist()
    early = [
        send(t, "global_position_int", int((BOOT_S + t) * 1e3), *place, 1400, 1400, 0, 0, 0, 0)
        for t in range(-15, 0)
    ]
    (track,) = read(early, telemetry(flight, autopilot="ArduPilot"))
    assert track.amsl_m.min() == track.home_amsl_m == pytest.approx(1000)


def test_a_glitch_is_left_out_and_named(read, flight):
    flight.latlon[200:202] += 0.5
    (track,) = read(telemetry(flight))
    assert len(track.time_s) == len(flight.time_s) - 2
    assert "jump off the track" in track.remarks[0]


def test_the_receiver_stands_in_for_a_missing_position(read, flight):
    send, places = Sender(), np.rint(np.c_[flight.latlon * 1e7, flight.amsl_m * 1e3]).astype(int)
    records = [
        send(t, "gps_raw_int", int(t * 1e6), 3, *place, 0, 0, 0, 0, 9)
        for t, place in zip(flight.time_s.tolist(), places.tolist(), strict=True)
    ]
    (track,) = read(records)
    assert track.amsl_m == pytest.approx(flight.amsl_m, abs=1e-3)
    assert kinds(track) == ["takeoff", "landing"]


def test_time_is_the_vehicles_in_a_fast_simulation(read, flight):
    records = [
        (t, int((UTC_S + t / 50) * 1e6).to_bytes(8, "big") + data[8:])
        for t, data in telemetry(flight)
    ]
    (track,) = read(records)
    assert track.time_s == pytest.approx(flight.time_s)


def test_damaged_stamps_are_not_taken_for_a_restart(read, flight):
    wild = {0: 1.3e9, 50: 3e9, 50.5: 3.1e9, 51: 3.2e9, 90: 0, flight.time_s[-1]: 4e9}
    records = [
        (t, int(wild.get(t, UTC_S + t) * 1e6).to_bytes(8, "big") + data[8:])
        for t, data in telemetry(flight)
    ]
    (track,) = read(records)
    assert track.time_s == pytest.approx(flight.time_s)
    assert track.utc_s == pytest.approx(UTC_S + flight.time_s, abs=0.6)


def test_a_restart_between_two_flights_keeps_both(read, flight):
    later = [(t + 1000, data) for t, data in telemetry(flight, Sender(utc_s=UTC_S + 1000))]
    (track,) = read(telemetry(flight), later)
    first, second = track.flights
    assert track.time_s[second.start] - track.time_s[first.start] == pytest.approx(1000)


def test_each_vehicle_has_its_own_track_and_a_ground_station_none(read, flight):
    station = Sender(255, 190)
    followed = [
        station(0, "heartbeat", 6, 8, 0, 0, 0),
        station(1, "global_position_int", 1, 10**8, 10**8, *[0] * 6),
    ]
    tracks = read(telemetry(flight), telemetry(flight[:50], Sender(7)), followed)
    assert [(t.system_id, len(t.time_s)) for t in tracks] == [(1, len(flight.time_s)), (7, 50)]


def test_a_gimbals_heartbeat_does_not_disarm_the_vehicle(read, flight):
    gimbal = Sender(1, 154)
    chatter = [gimbal(t - 0.1, "heartbeat", 26, 8, 0, 0, 4) for t in range(1, 200)]
    (track,) = read(telemetry(flight), chatter)
    assert (track.armed == flight.airborne).all()


def test_an_accepted_upload_is_the_mission_and_a_refused_one_is_not(read, flight, square, plain):
    other = plain.mission((100, 100, 100))
    (track,) = read(telemetry(flight), upload(1, square), upload(2, other, accepted=False))
    ((_, mission),) = track.missions
    assert [item.lat for item in mission.items] == pytest.approx([i.lat for i in square.items])


@pytest.mark.parametrize(
    ("text", "severity", "expected"),
    [
        ("Failsafe activated: entering Hold for 5 seconds, and then the Return", 2, ["failsafe"]),
        ("Battery Failsafe Cleared", 4, ["message"]),
        ("Crash: Disarming: AngErr=40>30", 0, ["crash"]),
        ("Crash dump written", 6, []),
        ("Reached waypoint 3", 6, []),
    ],
)
def test_texts_become_events(read, flight, text, severity, expected):
    (track,) = read(telemetry(flight), Sender().text(60, text, severity))
    assert kinds(track)[1:-1] == expected
    assert [event.text for event in track.events[1:-1]] == [text] * len(expected)


def test_firepatrols_own_notes_are_read(read, flight):
    say = Sender(255, 190).text
    notes = (
        say(0, "Simulated: a simulator") + say(50, "Hotspot -27.5,102.25") + say(51, "Replan: x")
    )
    (track,) = read(telemetry(flight), notes)
    assert track.simulated == "a simulator"
    assert kinds(track) == ["takeoff", "hotspot", "replan", "landing"]
    assert track.events[1].position == (-27.5, 102.25)


def test_heading_current_voltage_and_version_are_read(read, flight):
    version = Sender()(1, "autopilot_version", 0, 0x010F04FF, 0, 0, 0, *[[0] * 8] * 3, 0, 0, 0)
    heading_deg = np.where(flight.time_s < 50, np.nan, 271.5)
    (track,) = read(telemetry(flight, heading_deg=heading_deg), [version])
    assert (track.heading_deg[flight.time_s >= 50] == 271.5).all()
    assert (set(track.voltage_v), set(track.current_a)) == ({22.2}, {18.5})
    assert (track.firmware, track.onboard) == ("PX4 1.15.4", False)
    assert np.isnan(track.gimbal_pitch_deg).all()


@pytest.mark.parametrize("pitch_deg", [-20, -90])
@pytest.mark.parametrize(("flags", "yaw_deg"), [(0, 20), (32 | 16, 20), (16, 50), (64, 50)])
def test_a_gimbals_yaw_is_given_from_north(read, flight, flags, yaw_deg, pitch_deg):
    q = quaternion(50, pitch_deg)
    said = [
        Sender(1, 154)(9, "gimbal_device_attitude_status", 0, 0, 0, flags, q, 0, 0, 0, 0),
        Sender()(10, "mount_orientation", 0, 0, -1, -1),  # the older message gives way
    ]
    (track,) = read(telemetry(flight, heading_deg=330), said)
    assert track.gimbal_yaw_deg[-1] == pytest.approx(yaw_deg, abs=0.01)
    assert track.gimbal_pitch_deg[-1] == pytest.approx(pitch_deg, abs=0.05)


def test_ardupilots_replan_takes_effect_with_the_jump_to_it(read, flight, square, plain):
    home, other = square.items[2], plain.mission((100, 100, 100), (0, 0, 100))
    before = replace(square, items=(home, *square.items))
    extended = replace(square, items=(*before.items, *other.items[2:]))
    station = Sender(255, 190)
    jump = [
        station(70, "mission_write_partial_list", 1, 1, 4, 4),
        station(70, "mission_item_int", 1, 1, 4, 2, 177, 0, 1, len(before.items), -1, *[0] * 5),
        Sender()(70, "mission_ack", 255, 190, 0),
    ]
    sent = upload(1, before) + upload(60, extended) + jump
    (track,) = read(telemetry(flight, autopilot="ArduPilot"), sent)
    assert [time_s for time_s, _ in track.missions] == pytest.approx([1, 70], abs=0.5)
    flown = (*square.items[:3], *other.items[2:])
    assert [i.lat for i in track.missions[1][1].items] == pytest.approx([i.lat for i in flown])
