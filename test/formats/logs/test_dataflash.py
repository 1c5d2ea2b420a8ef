import numpy as np
import pytest
from pymavlink.DFReader import DFReader_binary

from firepatrol.formats.logs import dataflash_messages, read_log
from flight_logs import UTC_S, Dataflash, courses, flown


@pytest.fixture
def read(tmp_path):
    return lambda log: read_log(log.write(tmp_path / "00000001.BIN"))[0]


@pytest.mark.parametrize("position", ["POS", "GPS"])
def test_the_track_is_the_flight(read, flight, position):
    track = read(Dataflash().add_flight(flight, position))
    assert (track.firmware, track.onboard, track.remarks) == ("ArduPilot 4.6.2", True, ())
    assert track.latlon == pytest.approx(flight.latlon, abs=1e-7)
    assert track.amsl_m == pytest.approx(flight.amsl_m, abs=0.01)
    assert track.utc_s == pytest.approx(UTC_S + flight.time_s, abs=0.01, rel=0)
    assert (track.airborne == flight.airborne).all()
    assert (track.armed == flight.airborne).all()
    assert track.battery == pytest.approx(flight.battery, abs=0.006)
    assert track.heading_deg == pytest.approx(courses(flight) % 360, abs=0.01)
    assert (track.current_a[9], track.voltage_v[9]) == pytest.approx((18.5, 22.2))
    assert (set(track.mode), track.home_amsl_m) == ({"AUTO"}, 1000)


def test_it_reads_as_pymavlink_reads_it(read, flight, tmp_path):
    track = read(Dataflash().add_flight(flight))
    log = DFReader_binary(str(tmp_path / "00000001.BIN"))
    fixes = [(m.Lat, m.Lng, m.Alt) for m in iter(lambda: log.recv_match(type="POS"), None)]
    log.close()
    assert np.c_[track.latlon, track.amsl_m] == pytest.approx(np.array(fixes), abs=1e-9)


def test_a_mount_a_lost_station_and_a_crash(read, flight):
    log = Dataflash().add_flight(flight)
    log.add(1, "MNT", 0, -20, 90)
    for time_s, subsystem, code in ((50, 8, 1), (80.5, 8, 0), (90, 11, 2), (150, 12, 1)):
        log.add(time_s, "ERR", subsystem, code)
    track = read(log)
    assert track.gimbal_yaw_deg == pytest.approx((track.heading_deg + 90) % 360)
    assert (set(track.gimbal_pitch_deg), track.link_losses) == ({-20}, ((50, 80),))
    assert [(e.time_s, e.kind) for e in track.events[1:-1]] == [(50, "failsafe"), (150, "crash")]


def test_missions_come_without_home_and_an_item_logged_as_it_starts_is_none(
    read, flight, square, plain
):
    log, other = Dataflash().add_flight(flight), plain.mission((100, 100, 100))
    log.add_mission(0, square)
    log.add(30, "CMD", len(square.items) + 1, 3, 16, 0, 0, 0, 0, *plain.at(500, 0), 100, 3)
    log.add(30, "MSG", b"Mission: 3 WP")
    log.add_mission(40, square)
    log.add_mission(60, other)
    track = read(log)
    assert [time_s for time_s, _ in track.missions] == [0, 60]
    for (_, found), mission in zip(track.missions, (square, other), strict=True):
        assert [i.lat for i in found.items] == pytest.approx([i.lat for i in mission.items])
    assert track.item[-1] == 3


def test_memory_is_bounded_by_rate_and_by_length(read, plain, monkeypatch):
    flight = flown(plain.mission((50, 0, 100)), 40)[:2000]
    monkeypatch.setattr(dataflash_messages, "MOST_ROWS", 1100)  # of BAT, which has two instances
    assert read(Dataflash().add_flight(flight)).remarks == ()
    monkeypatch.setattr(dataflash_messages, "MOST_ROWS", 200)
    track = read(Dataflash().add_flight(flight))
    assert len(track.time_s) == 200
    assert "its end is left out" in track.remarks[0]
