"""`upload` and `fly`, against the embedded simulator's real process."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

from firepatrol.app.patrol import write_patrol
from firepatrol.config.settings_file import load_camera
from firepatrol.flight import FlightState, open_vehicle
from firepatrol.formats.logs import read_log
from firepatrol.formats.missions import mission_text
from firepatrol.mavlink.codec import Encoder, mavlink
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning.patrol import Departure
from firepatrol.sim.launcher import start_simulator
from firepatrol.sim.setup import SimSetup
from landscape import LEVEL, Landscape, mountains

PLAIN = Landscape(LEVEL)
LONG = PLAIN.mission((2500, 0, 100), (2500, 2500, 100), (0, 0, 100))


@pytest.fixture
def quiet(tmp_path):
    (tmp_path / "quiet.yaml").write_text("link: {ground_station_port: 0}")
    return "--config", tmp_path / "quiet.yaml"


@pytest.fixture
def long_plan(tmp_path):
    (tmp_path / "long.plan").write_text(mission_text(LONG, ".plan"))
    return tmp_path / "long.plan"


@pytest.fixture
def simulator():
    with start_simulator(SimSetup(PLAIN.base, 1000, speed_factor=300)) as running:
        yield running


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_fly_watches_the_planned_risk_and_records_it(cli, tmp_path, quiet):
    write_patrol(Landscape(mountains(2, 250)).plan(7.0), tmp_path / "plan")
    out, history = tmp_path / "out", tmp_path / "history"
    plan = tmp_path / "plan/sortie-01.plan"
    code, said, told = cli("fly", plan, "--out", out, "--history", history, *quiet)
    assert code == 0, said + told
    assert "has landed" in said and "100 %" in said and "Set and read back" in said
    assert "the embedded simulator" in (out / "replay.json").read_text()
    warned = [line.removeprefix("Warning: ") for line in told.splitlines() if "Warning: " in line]
    stored = json.dumps(json.loads((out / "replay.json").read_text()), ensure_ascii=False)
    assert warned and all(text in stored for text in warned)
    assert history.exists() and (out / "report.html").exists()
    assert cli("replay", out / "flight.tlog", "--out", tmp_path / "again")[0] == 0


def test_fly_measures_what_a_camera_saw(cli, tmp_path, quiet):
    land = Landscape(mountains(2, 250))
    drone = Departure(land.base, VehicleProfile(range_km=4), camera=load_camera("smoke"))
    planned = write_patrol(land.plan(departures=[drone]), tmp_path)["seen_share"]
    code, said, told = cli("fly", tmp_path / "sortie-01.plan", "--out", tmp_path / "out", *quiet)
    assert code == 0, said + told
    seen = json.loads((tmp_path / "out/replay.json").read_text())["seen_share"]
    assert planned > 0 and seen == pytest.approx(planned, rel=0.2)


def test_upload_never_arms_and_fly_arms_only_when_told(cli, tmp_path, long_plan, simulator):
    fly = "fly", long_plan, "--out", tmp_path / "out", "--connect", simulator.url
    code, said, _ = cli("upload", long_plan, "--connect", simulator.url)
    assert code == 0 and said.startswith("If the ground link drops")
    assert said.endswith("Uploaded and verified: 6 items. The vehicle is not armed.\n")
    code, _, told = cli(*fly)
    assert code == 2 and "--arm" in told and not (tmp_path / "out").exists()
    code, said, told = cli(*fly, "--arm")
    assert code == 0 and "has landed" in said, said + told


def test_bad_input_and_silence_get_one_message(cli, tmp_path, long_plan):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as mute:
        mute.bind(("127.0.0.1", 0))
        url = f"udpout:127.0.0.1:{mute.getsockname()[1]}"
        for words, code, text in (
            ((long_plan,), 2, "--connect"),
            ((long_plan, "--connect", "nonsense"), 2, "Cannot read the connection"),
            ((tmp_path / "none.plan", "--connect", url), 2, "none.plan"),
            ((long_plan, "--connect", url, "--timeout", 0.2), 1, "No vehicle was heard"),
            ((long_plan, "--connect", url, "--range-km", 2), 1, "unsafe"),
        ):
            result = cli("upload", *words)
            assert result[0] == code and text in result[2].splitlines()[-1]


@pytest.mark.parametrize("key", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_ctrl_c_brings_the_vehicle_home_and_a_kill_leaves_a_readable_log(
    tmp_path, long_plan, quiet, key
):
    log = tmp_path / "out/flight.tlog"
    words = "fly", long_plan, "--out", log.parent, "--speed-factor", "40", *quiet
    with subprocess.Popen(
        [sys.executable, "-m", "firepatrol", *words],
        stdout=subprocess.PIPE, text=True, start_new_session=True,
    ) as process:  # fmt: skip
        try:
            wait_for(lambda: log.exists() and log.stat().st_size > 25_000)
            os.killpg(process.pid, key)
            said = process.communicate(timeout=200)[0]
        finally:
            process.kill()
    (track,) = read_log(log)
    assert track.amsl_m.max() > 1050
    if key == signal.SIGINT:
        assert process.returncode == 1 and "flew home and landed" in said
        assert PLAIN.frame.to_xy(track.latlon)[:, 1].max() < 2400
        assert track.amsl_m[-1] < 1001


def test_garbage_is_counted_and_a_killed_simulator_ends_the_flight(tmp_path):
    link = LinkSettings(ground_station_port=0, speed_factor=5)
    with open_vehicle(link, home=PLAIN.base, home_amsl_m=1000) as vehicle:
        flight = vehicle.launch(LONG, log=tmp_path / "flight.tlog")
        crash = Encoder(1, 1).pack(mavlink.MAVLink_heartbeat_message(2, 12, 29, 0, 8, 3))
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as noise:
            for junk in (b"\xfd" * 300, bytes(range(256)), crash[:-1], b""):
                noise.sendto(junk, vehicle._link.transport._socket.getsockname())
        wait_for(lambda: vehicle.health().bad_bytes > 556 and vehicle.status().in_air)
        assert not flight.over
        os.kill(vehicle._context.simulation.process.pid, signal.SIGKILL)
        assert flight.wait(60) and flight.state is FlightState.LOST
        assert "simulator has stopped" in flight.message and vehicle.health().fault


def test_a_valley_is_flown_without_a_dem(cli, tmp_path, quiet):
    plan = tmp_path / "valley.waypoints"
    plan.write_text(mission_text(PLAIN.mission((600, 0, -60), (0, 0, 100)), ".waypoints"))
    code, said, told = cli("fly", plan, "--out", tmp_path, *quiet)
    assert code == 0 and "no DEM" in told, said + told
