"""Starts and stops PX4 SITL: an installed `px4`, or PX4's own container if that is asked for."""

import os
import select
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Self

from firepatrol.core.errors import InputError
from firepatrol.geo.frame import Position
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mission.vehicle import VehicleProfile

API_PORT, OWN_API_PORT = 14540, 14580
INSTANCES = 10  # later ones all send to one port
LISTEN_S = 1.2
STOP_S = 10.0
_MEMORY = "/dev/shm"
_ENGINES = ("docker", "podman")
# v1.15 keeps its home in whole units of 1e-7 degrees, and later versions in degrees.
_HOME_SCRIPT = """if param greater SIH_LOC_LAT0 1000
then param set SIH_LOC_LAT0 {lat_e7}; param set SIH_LOC_LON0 {lon_e7}
else param set SIH_LOC_LAT0 {lat}; param set SIH_LOC_LON0 {lon}
fi
param set SIH_LOC_H0 {alt}
param set SDLOG_MODE -1
"""
# PX4 ends when our end of the pipe closes, even if this process is killed.
_WATCHDOG = 'exec 3<&0; (read -r _ <&3; kill -TERM 0) & exec "$@" </dev/null 3<&-'


class Px4Unavailable(InputError):
    """PX4 SITL is not installed, or cannot be given its ports."""

    code = "PX4UNAVAILABLE"


class Px4:
    """A running PX4 SITL, with a working directory of its own. Listen at `url`."""

    def __init__(self, process: subprocess.Popen[bytes], folder: Path, port: int) -> None:
        self._process, self._folder = process, folder
        self.url = f"udpin:127.0.0.1:{port}"

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    @property
    def last_words(self) -> str:
        """The end of its console."""
        with suppress(OSError):
            lines = (self._folder / "console").read_text(errors="replace").strip().splitlines()
            return " | ".join(filter(None, lines[-3:]))
        return ""

    def stop(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        try:
            self._process.wait(STOP_S)
        except subprocess.TimeoutExpired:
            os.killpg(self.pid, signal.SIGKILL)
            self._process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def start_px4(
    home: Position,
    home_amsl_m: float,
    *,
    vehicle: VehicleProfile | None = None,
    speed_factor: float = 1.0,
    instance: int = 0,
    command: str | None = None,
    image: str | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Px4:
    """A SIH quadcopter with system id `instance` + 1, over flat ground at `home_amsl_m`.

    A container runs only if `command` is docker or podman, or with `image` and no `px4`.
    """
    if not 0 <= instance < INSTANCES:
        raise Px4Unavailable(f"PX4 SITL has ports for {INSTANCES} vehicles. Simulate fewer.")
    values = _parameters(vehicle or VehicleProfile()) | dict(parameters or {})
    variables = {
        "PX4_SIM_MODEL": "sihsim_quadx",
        "PX4_HOME_LAT": f"{home.lat:.7f}",
        "PX4_HOME_LON": f"{home.lon:.7f}",
        "PX4_HOME_ALT": f"{home_amsl_m:.2f}",
        "PX4_SIM_SPEED_FACTOR": f"{speed_factor:g}",
    } | {f"PX4_PARAM_{name}": f"{value:g}" for name, value in values.items()}
    engines = (command,) if command in _ENGINES else _ENGINES if image else ()
    installed = [] if command in _ENGINES else _installed(command)
    image = image or LinkSettings().px4_image
    words = [*(installed or _container(engines, image, variables)), "-d", "-i", str(instance)]
    _require_quiet(API_PORT + instance, OWN_API_PORT + instance)

    # PX4 syncs each mission item to its storage, and times out if a busy disk makes it wait.
    memory = _MEMORY if os.access(_MEMORY, os.W_OK) else None
    folder = Path(tempfile.mkdtemp(prefix="firepatrol-px4-", dir=memory))
    # Or the mission and the parameters of the last run would come back.
    if installed and (etc := Path(installed[0]).parent.parent / "etc/init.d-posix").is_dir():
        words += ["-w", str(folder), str(etc.parent)]
        if (script := etc / "rcS").is_file() and "PX4_PARAM_" not in script.read_text("latin-1"):
            variables = _through_script(folder, variables)
    with (folder / "console").open("wb") as console:
        process = subprocess.Popen(
            ["sh", "-c", _WATCHDOG, "sh", *words],
            stdin=subprocess.PIPE,
            stdout=console,
            stderr=console,
            cwd=folder,
            env=os.environ | variables | {"XDG_DATA_HOME": str(folder)},
            start_new_session=True,  # Ctrl-C must leave the parent a vehicle to send home
        )
    return Px4(process, folder, API_PORT + instance)


def _parameters(vehicle: VehicleProfile) -> dict[str, float]:
    return {
        "SDLOG_BACKEND": 0,  # its own log takes 1 GB for 50 km
        "SIM_BAT_MIN_PCT": 100,  # its battery is a timer that knows nothing of the flight
        "MPC_XY_VEL_MAX": max(vehicle.cruise_m_s, 12.0),
        "MPC_Z_V_AUTO_UP": vehicle.climb_m_s,
        "MPC_Z_VEL_MAX_UP": max(vehicle.climb_m_s, 3.0),
        "MPC_Z_V_AUTO_DN": vehicle.descent_m_s,
        "MPC_Z_VEL_MAX_DN": max(vehicle.descent_m_s, 1.5),
        "MPC_ACC_HOR": vehicle.acceleration_m_s2,
    }


def _through_script(folder: Path, variables: Mapping[str, str]) -> dict[str, str]:
    """v1.15 takes neither parameters nor its home from variables, but runs a script on the PATH."""
    kept = dict(variables)
    lat, lon, alt = (float(kept.pop(f"PX4_HOME_{name}")) for name in ("LAT", "LON", "ALT"))
    script = _HOME_SCRIPT.format(
        lat=lat, lon=lon, alt=alt, lat_e7=round(lat * 1e7), lon_e7=round(lon * 1e7)
    )
    for name, value in variables.items():
        if name.startswith("PX4_PARAM_"):
            script += shlex.join(["param", "set", name.removeprefix("PX4_PARAM_"), value]) + "\n"
    (folder / "px4-rc.params").write_text(script)
    return kept | {"PATH": os.pathsep.join([str(folder), os.environ.get("PATH", os.defpath)])}


def _installed(command: str | None) -> list[str]:
    try:
        program, *options = shlex.split(command or "px4")
    except ValueError:
        program, options = command or "", []
    if found := shutil.which(os.path.expanduser(program)):
        return [os.path.realpath(found), *options]  # it finds its scripts beside itself
    if command:
        raise Px4Unavailable(
            f"Cannot run {command!r}. Set link.px4_command to PX4's `px4` program."
        )
    return []


def _container(engines: tuple[str, ...], image: str, variables: Mapping[str, str]) -> list[str]:
    if not engines:
        raise Px4Unavailable(
            "PX4's `px4` program is not on the PATH. Install its package, or set link.px4_command "
            "to the program, or to docker or podman to download and run PX4's container."
        )
    engine = next(filter(None, map(shutil.which, engines)), None)
    if engine is None:
        raise Px4Unavailable(
            f"PX4's container needs {' or '.join(engines)}, which is not on the PATH. Install "
            "that or PX4's `px4` package, or use the embedded simulator."
        )
    # Elsewhere the image finds the host by itself.
    network = ["--network", "host"] if sys.platform == "linux" else []
    passed = [word for name in variables for word in ("-e", name)]
    return [engine, "run", "--rm", "--init", *network, *passed, "--", image]


def _require_quiet(port: int, own_port: int) -> None:
    """Whatever is heard on the port will be armed, so nothing else may be sending there."""
    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as ours,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as its,
        suppress(OSError),
    ):
        ours.bind(("127.0.0.1", port))
        its.bind(("127.0.0.1", own_port))
        if not select.select([ours], [], [], LISTEN_S)[0]:
            return
    raise Px4Unavailable(
        f"UDP port {port} or {own_port} is in use, perhaps by another PX4. Stop that, or fly it "
        f"with --connect udpin:127.0.0.1:{port} --arm."
    )
