"""How PX4 is started, with a script that only records how it was called; then the real thing."""

import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from firepatrol.flight import FlightRules, FlightState, open_for
from firepatrol.mavlink.errors import NoVehicle
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.sim import px4
from landscape import BASE, LEVEL, Landscape

RECORDER = """#!/bin/sh
trap 'echo stopped > "$RECORD.end"; exit' TERM
{ echo "$@"; env; } > "$RECORD.new"; mv "$RECORD.new" "$RECORD"
while :; do sleep 0.1; done
"""
PLAIN = Landscape(LEVEL)
SHORT = PLAIN.mission((300, 0, 100), (0, 0, 100))


def text_of(path):
    deadline = time.monotonic() + 120
    while not Path(path).exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return Path(path).read_text()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a script on an otherwise bare PATH, and moves PX4's ports to free ones."""
    (tmp_path / "bin").mkdir()
    for tool in ("sh", "env", "mv", "sleep"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("RECORD", str(tmp_path / "record"))
    monkeypatch.setattr(px4, "LISTEN_S", 0)
    for name in ("API_PORT", "OWN_API_PORT"):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as free:
            free.bind(("127.0.0.1", 0))
            monkeypatch.setattr(px4, name, free.getsockname()[1])

    def put(name, script=RECORDER):
        (tmp_path / "bin" / name).write_text(script)
        (tmp_path / "bin" / name).chmod(0o755)

    return put


def test_an_installed_px4_starts_at_the_base_in_a_fresh_folder(install, tmp_path):
    install("px4")
    (tmp_path / "etc/init.d-posix").mkdir(parents=True)
    with px4.start_px4(BASE, 1520) as running:
        words, *variables = text_of(tmp_path / "record").splitlines()
    *flags, folder, etc = words.split()
    assert (flags, etc) == (["-d", "-i", "0", "-w"], str(tmp_path / "etc"))
    assert {"PX4_HOME_LAT=27.8345678", "PX4_HOME_ALT=1520.00"} <= set(variables)
    assert not running.running and not Path(folder).exists()


def test_a_px4_that_reads_no_variables_gets_a_script_on_its_path(install, tmp_path):
    install("px4")
    (tmp_path / "etc/init.d-posix").mkdir(parents=True)
    (tmp_path / "etc/init.d-posix/rcS").write_text(". px4-rc.params")
    with px4.start_px4(BASE, 1520, parameters={"NAV_DLL_ACT": 2}):
        variables = dict(
            line.split("=", 1) for line in text_of(tmp_path / "record").splitlines() if "=" in line
        )
        script = Path(variables["PATH"].split(":")[0], "px4-rc.params").read_text()
    assert "PX4_HOME_LAT" not in variables
    for line in ("SIH_LOC_LAT0 278345678", "SIH_LOC_H0 1520.0", "NAV_DLL_ACT 2"):
        assert f"param set {line}" in script


def test_the_container_is_run_only_when_asked_for(install, tmp_path):
    install("docker")
    with pytest.raises(px4.Px4Unavailable, match="not on the PATH"):
        px4.start_px4(BASE, 1520)
    with px4.start_px4(BASE, 1520, command="docker"):
        words = text_of(tmp_path / "record").splitlines()[0]
    assert words.startswith("run --rm") and "-e PX4_HOME_LON" in words
    assert words.endswith(f"{LinkSettings().px4_image} -d -i 0")


def test_px4_ends_when_its_starter_is_killed(install, tmp_path):
    install("px4")
    program = (
        "from firepatrol.sim import px4; from firepatrol.geo.frame import Position\n"
        f"px4.API_PORT, px4.OWN_API_PORT, px4.LISTEN_S = {px4.API_PORT}, {px4.OWN_API_PORT}, 0\n"
        f"px4._MEMORY = {str(tmp_path)!r}\n"
        "running = px4.start_px4(Position(1, 2), 0); input()"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE) as starter:
        text_of(tmp_path / "record")
        starter.kill()
    text_of(tmp_path / "record.end")


def test_what_is_missing_or_in_the_way_is_named(install):
    with pytest.raises(px4.Px4Unavailable, match="needs docker or podman"):
        px4.start_px4(BASE, 0, image="px4io/px4-sitl")
    with pytest.raises(px4.Px4Unavailable, match="Cannot run"):
        px4.start_px4(BASE, 0, command="no-such-px4")
    install("px4")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", px4.OWN_API_PORT))
        with pytest.raises(px4.Px4Unavailable, match="in use"):
            px4.start_px4(BASE, 0)


def test_a_px4_that_dies_is_quoted(install):
    install("px4", "#!/bin/sh\necho 'bc: not found'")
    with (
        open_for(SHORT, FlightRules.of(SHORT, None), LinkSettings(autopilot="px4")) as vehicle,
        pytest.raises(NoVehicle, match="bc: not found"),
    ):
        vehicle.wait_ready()


@pytest.mark.parametrize(("lowest_m", "ground_m"), [(100, 1000), (-200, 780)])
def test_the_flat_ground_is_put_under_a_valley(install, tmp_path, lowest_m, ground_m):
    install("px4")
    mission = PLAIN.mission((900, 0, lowest_m), (0, 0, 100))
    with open_for(mission, FlightRules.of(mission, None), LinkSettings(autopilot="px4")):
        assert f"PX4_HOME_ALT={ground_m}.00" in text_of(tmp_path / "record")


@pytest.mark.px4
@pytest.mark.timeout(900)
@pytest.mark.skipif(not shutil.which("px4"), reason="PX4's px4 program is not on the PATH")
def test_real_px4_keeps_its_speed_through_a_swap_and_comes_home_on_cancel(tmp_path):
    out = (200, 0, 100), (1000, 0, 100)
    old = PLAIN.mission(*out, (1000, 900, 100), (0, 0, 100))
    new = PLAIN.mission(*out, (1000, -2500, 100), (0, 0, 100))
    link = LinkSettings(autopilot="px4", speed_factor=5)
    with open_for(old, FlightRules.of(old, PLAIN.site), link) as vehicle:
        flight = vehicle.launch(old, PLAIN.site, log=tmp_path / "flight.tlog")

        def fly_until(condition):
            while not condition(*PLAIN.frame.to_xy(vehicle.status().position)):
                assert not flight.wait(0.05), flight.message

        fly_until(lambda x, y: x > 250)
        flight.swap(new)
        fly_until(lambda x, y: y < -150)
        assert vehicle.status().ground_speed_m_s > 9
        flight.cancel()
        flight.wait()
    assert flight.state is FlightState.CANCELLED, flight.events
    assert PLAIN.frame.to_xy(flight.track())[:, 1].min() > -1000
