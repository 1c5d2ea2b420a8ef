import struct

import numpy as np
import pytest

from firepatrol.formats.logs import read_log, ulog_filter
from firepatrol.formats.logs.errors import UnreadableLog
from flight_logs import BOOT_S, flown, message, quaternion, topics, ulog_data, ulog_head, write_ulog


@pytest.fixture
def path(tmp_path):
    return tmp_path / "flight.ulg"


@pytest.mark.parametrize(
    "position",
    ["vehicle_global_position", "vehicle_gps_position", "sensor_gps", "vehicle_local_position"],
)
def test_every_generation_of_fields_gives_the_altitude_above_the_sea(path, flight, position):
    (track,) = read_log(write_ulog(path, flight, topics(flight, position)))
    assert track.latlon == pytest.approx(flight.latlon, abs=2e-7)
    assert track.amsl_m == pytest.approx(flight.amsl_m, abs=0.01)
    assert track.battery == pytest.approx(flight.battery, abs=0.001)
    assert (track.airborne == flight.airborne).all()
    assert (track.remarks, track.simulated) == ((), None)


def test_a_receiver_without_a_fix_gives_no_position(path, flight):
    columns = topics(flight, "sensor_gps")
    columns["sensor_gps"]["fix_type"][1][:] = 1
    with pytest.raises(UnreadableLog, match="no position fix"):
        read_log(write_ulog(path, flight, columns))


def test_a_simulated_flight_says_so(path, flight):
    (track,) = read_log(write_ulog(path, flight, info={"ver_hw": "PX4_SITL"}))
    assert track.simulated == "PX4 SITL"


def test_a_failsafe_and_a_warning_are_events(path, flight):
    columns = topics(flight)
    columns["vehicle_status"]["failsafe"][1][flight.during(100, 120)] = 1
    text = b"4" + struct.pack("<Q", int((BOOT_S + 50) * 1e6)) + b"[commander] Low battery"
    path.write_bytes(write_ulog(path, flight, columns).read_bytes() + message("L", text))
    (track,) = read_log(path)
    events = [(event.time_s, event.kind) for event in track.events[1:-1]]
    assert events == [(50, "message"), (100, "failsafe")]
    assert track.events[1].text == "Low battery"


def test_damaged_timestamps_hide_nothing_else(path, flight):
    true_s = flight.time_s.copy()
    wild = [0, 100, 101, 102, len(true_s) - 1]
    flight.time_s[wild] = [7e8, 5e8, 6e8, 7e8, 9e8]
    (track,) = read_log(write_ulog(path, flight))
    assert track.time_s == pytest.approx(np.delete(true_s, wild) - true_s[1])


def test_data_appended_after_a_cut_message_is_read(path, flight):
    first, second = flight[:200], flight[200:]
    start = ulog_head(topics(flight)) + ulog_data(first.time_s, topics(first))[:-9]
    flags = bytes(8) + b"\1".ljust(8, b"\0") + struct.pack("<3Q", len(start), 0, 0)
    path.write_bytes(start[:19] + flags + start[59:] + ulog_data(second.time_s, topics(second)))
    (track,) = read_log(path)
    assert len(track.time_s) == len(flight.time_s) - 1


def test_a_log_that_needs_a_newer_reader_is_refused(path, flight):
    data = bytearray(write_ulog(path, flight).read_bytes())
    data[16 + 3 + 9] = 1  # an incompatible flag that has no meaning yet
    path.write_bytes(data)
    with pytest.raises(UnreadableLog, match="too new"):
        read_log(path)


def filtered(path):
    cut = ulog_filter.UlogFilter(["vehicle_global_position"], ["vehicle_land_detected"], ["ver_hw"])
    with path.open("rb") as file:
        cut.read(file, path.stat().st_size, lambda *_: None)
    return cut


def test_what_is_kept_does_not_grow_with_the_logging_rate(path, square):
    slow, fast = (len(filtered(write_ulog(path, flown(square, hz))).kept) for hz in (10, 200))
    assert fast == pytest.approx(slow, rel=0.01)


def test_what_is_kept_grows_ever_slower_with_the_length(path, square, monkeypatch):
    whole = len(filtered(write_ulog(path, flown(square, 10))).kept)
    monkeypatch.setattr(ulog_filter, "BUDGET", whole // 15)
    assert len(filtered(path).kept) < whole / 3


def test_messages_and_damage_across_chunks_change_nothing(path, square, monkeypatch):
    data = bytearray(write_ulog(path, flown(square, 10)).read_bytes())
    data[50_000:130_000] = bytes(80_000)
    path.write_bytes(data)
    at_once = filtered(path)
    monkeypatch.setattr(ulog_filter, "CHUNK", 4099)
    in_chunks = filtered(path)
    assert in_chunks.kept == at_once.kept
    assert (in_chunks.damaged, in_chunks.cut_short) == (True, False)


def test_attitudes_power_and_a_lost_link_are_read(path, flight):
    def parts(q):
        return {f"q[{index}]": ("f4", part) for index, part in enumerate(q)}

    columns = topics(flight)
    columns["vehicle_attitude"] = parts(quaternion(-30, -10))
    columns["gimbal_device_attitude_status"] = parts(quaternion(50, -20)) | {
        "device_flags": ("u2", 32)
    }
    columns["battery_status"] |= {"current_a": ("f4", 18.5), "voltage_v": ("f4", 22.2)}
    columns["vehicle_status"]["gcs_connection_lost"] = ("u1", flight.during(100, 120.5))
    (track,) = read_log(write_ulog(path, flight, columns))
    angles = track.heading_deg[9], track.gimbal_yaw_deg[9], track.gimbal_pitch_deg[9]
    assert angles == pytest.approx((330, 20, -20), abs=0.01)
    assert (track.current_a[9], track.voltage_v[9]) == (18.5, 22.2)
    assert (track.onboard, track.link_losses) == (True, ((100, 120),))
