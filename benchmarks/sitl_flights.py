"""Fly a plan with `firepatrol fly` on a real autopilot's SITL, and let something go wrong.

    python benchmarks/sitl_flights.py out/sortie-01.plan flight --px4 PROGRAM --event cut --at 0.5
    python benchmarks/sitl_flights.py out/sortie-01.plan flight --ardupilot PROGRAM --event cancel

A relay between the two stands for the radios. It goes on recording while they are down, into
vehicle.tlog, and the heights come from that record. The events:

    cut      the ground link and RC fail behind a ridge, and stay down until the landing
    shadow   they are down wherever the plan predicts it
    battery  the same cut, and the battery falls to between its critical and emergency levels
    cancel   Ctrl-C, 2 km from home

`--at` places a cut: 0 is the first moment behind a ridge and 1 the last. SITL's ground is flat, so
the route must stay above its base. SITL listens on every interface: use a network namespace.
"""

import argparse
import json
import os
import select
import shlex
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import shapely

from firepatrol.flight import FlightRules
from firepatrol.flight.opening import SITL_GIMBAL
from firepatrol.flight.rules import points_gimbal
from firepatrol.formats.gis.snapshot import site_beside
from firepatrol.formats.missions import read_mission
from firepatrol.geo.frame import Position
from firepatrol.mavlink import streams
from firepatrol.mavlink.codec import Encoder, Parser, mavlink
from firepatrol.mavlink.session import OWN_SYSTEM, Session
from firepatrol.mavlink.tlog import Tlog
from firepatrol.sim.px4 import API_PORT, OWN_API_PORT, start_px4
from firepatrol.site.zones import forbidden_areas

STATION = "127.0.0.1", 14561
HUNG_S = 45.0
CANCEL_M = 2000.0
COLUMN_M = 25.0  # this near to home it takes off and lands, and no height limit applies
# Both autopilots begin set to turn straight for home when a link is lost.
PX4 = {"NAV_DLL_ACT": 2, "NAV_RCL_ACT": 2, "COM_RC_IN_MODE": 1}
PX4 |= {"BAT1_V_LOAD_DROP": 0}  # or v1.15 reads its simulated battery too high
ARDUPILOT = {"FS_GCS_ENABLE": 1, "FS_THR_ENABLE": 1, "SYSID_MYGCS": OWN_SYSTEM, "MNT1_TYPE": 1}
ARDUPILOT |= {"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "SIM_BATT_CAP_AH": 0, "BATT_CAPACITY": 100_000}


def start_ardupilot(program, mission, speed, folder):
    """`program` must take a home and a speed-up, and read $PARM and $PORT, like this script:

    arducopter -w --model + --home $1 --speedup $2 --defaults copter.parm,$PARM \\
        --serial0 udpclient:127.0.0.1:$PORT
    """
    values = ARDUPILOT | {"FS_GCS_TIMEOUT": 5 * speed}  # heartbeats come in real seconds
    (folder / "sitl.parm").write_text("".join(f"{k} {v}\n" for k, v in values.items()))
    home = f"{mission.home.lat:.7f},{mission.home.lon:.7f},{mission.home_amsl_m:.2f},0"
    words = ["env", "PARM=sitl.parm", f"PORT={API_PORT}", *shlex.split(program), home, f"{speed:g}"]
    with (folder / "sitl.console").open("wb") as console:
        return subprocess.Popen(words, cwd=folder, stdout=console, stderr=console)


def start_one_link_px4(program, mission, vehicle, speed, folder):
    """PX4's other four links would take a third of its time. It finds this script on the PATH."""
    link = f"mavlink start -x -u {OWN_API_PORT} -r 4000000 -f -m onboard -o {API_PORT}\n"
    (folder / "px4-rc.mavlink").write_text(link)
    os.environ["PATH"] = f"{folder.resolve()}{os.pathsep}{os.environ['PATH']}"
    return start_px4(
        mission.home, mission.home_amsl_m, vehicle=vehicle, command=program, speed_factor=speed,
        parameters=PX4 | (SITL_GIMBAL if points_gimbal(mission) else {}),
    )  # fmt: skip


class Relay:
    def __init__(self, log):
        self.up, self.address = True, None
        self.air, self.ground = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in "ag")
        self.air.bind(("127.0.0.1", API_PORT))
        self.air.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self.ground.bind(("127.0.0.1", 0))
        self.parser, self.log = Parser(), log
        # It listens as a ground station would, but is never ticked, so it sends no heartbeat.
        self.session = Session(lambda raw, _: self.send(raw), time.monotonic)
        self.session.encoder, self.session.record = Encoder(250, 190), log.add

    def send(self, raw):
        if self.address:
            self.air.sendto(raw, self.address)

    def step(self):
        for ready in select.select([self.air, self.ground], [], [], 0.02)[0]:
            data, address = ready.recvfrom(65535)
            if ready is self.ground:
                if self.up:
                    self.send(data)
                    self.log.add(data)
                continue
            self.address = address
            for packet in self.parser.feed(data):
                self.session.receive(packet)
            if self.up:
                self.ground.sendto(data, STATION)

    def set(self, name, value):
        kind = mavlink.MAV_PARAM_TYPE_REAL32
        for _ in range(3):
            self.session.send(mavlink.MAVLink_param_set_message(1, 1, name.encode(), value, kind))

    def sticks(self):
        """PX4 SITL has no RC receiver, so a joystick at rest stands for one."""
        self.send(
            self.session.encoder.pack(mavlink.MAVLink_manual_control_message(1, 0, 0, 500, 0, 0))
        )


def fly(options, relay, station, mission, site, radio):
    """Returns the track, as rows of time, latitude, longitude and altitude, and the event's row."""
    xy, hidden = site.frame.to_xy(radio.latlon), np.flatnonzero(radio.hidden)
    rows, event_row, flown, sticks_at, nearest, modes = [], None, False, 0.0, 0, []
    while station.poll() is None:
        relay.step()
        state = relay.session.telemetry
        if options.px4 and relay.up and time.monotonic() > sticks_at + 0.05:
            sticks_at = time.monotonic()
            relay.sticks()
        if flown and relay.session.age_s > HUNG_S:
            sys.exit("The simulator has hung, as it can on a busy machine. Run it again.")
        if flown and not state.armed:
            relay.up = True
        if not (state.armed and state.in_air) or (rows and state.time_s < rows[-1][0] + 0.19):
            continue
        flown = True
        rows.append((state.time_s, *state.position, state.amsl_m))
        modes += [state.mode] * (modes[-1:] != [state.mode])
        relay.log.flush()
        ahead = xy[nearest : nearest + 10] - site.frame.to_xy(np.array(state.position))
        nearest += int(np.hypot(*ahead.T).argmin())
        up = relay.up
        if options.event == "shadow":
            up = not radio.lost[nearest]
        elif event_row is not None or options.event == "none":
            pass
        elif options.event == "cancel":
            if Position(*state.position).distance_m(mission.home) > CANCEL_M:
                event_row = len(rows)
                station.send_signal(signal.SIGINT)
        elif nearest >= hidden[round(options.at * (len(hidden) - 1))]:
            event_row, up = len(rows), False
            if options.event == "battery" and options.px4:
                levels = [
                    mission.intent.failsafes[f"BAT_{name}_THR"] for name in ("CRIT", "EMERGEN")
                ]
                relay.set("SIM_BAT_MIN_PCT", 50 * sum(levels))
            elif options.event == "battery":
                relay.set("BATT_LOW_VOLT", 30)
        if up != relay.up and options.ardupilot:
            relay.set("SIM_RC_FAIL", not up)
        relay.up = up
    return np.array(rows).reshape(-1, 4), event_row, modes


def measure(rows, event_row, mission, site):
    xy = site.frame.to_xy(rows[:, 1:3])
    away_m = np.hypot(*(xy - site.frame.to_xy(np.array(mission.home))).T)
    height_m = np.where(
        away_m > COLUMN_M, rows[:, 3] - site.terrain.elevation(rows[:, 1:3]), np.nan
    )
    track = shapely.linestrings(xy)
    zones = [shape.distance(track) for _, shape in forbidden_areas(site.zones, site.frame)]
    figures = {
        "flight_s": rows[-1, 0] - rows[0, 0],
        "flown_m": track.length,
        "lowest_m": np.nanmin(height_m),
        "highest_m": np.nanmax(height_m),
        "landed_from_home_m": away_m[-1],
    }
    if zones:
        figures["nearest_zone_m"] = min(zones)
    if event_row is not None:
        figures |= {
            "event_at_s": rows[event_row, 0] - rows[0, 0],
            "event_from_home_m": away_m[event_row],
            "lowest_after_m": np.nanmin(height_m[event_row:]),
            "highest_after_m": np.nanmax(height_m[event_row:]),
        }
    return {name: round(float(value), 1) for name, value in figures.items()}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("plan", type=Path)
    parser.add_argument("out", type=Path)
    autopilot = parser.add_mutually_exclusive_group(required=True)
    autopilot.add_argument("--px4", metavar="PROGRAM")
    autopilot.add_argument("--ardupilot", metavar="PROGRAM", help=start_ardupilot.__doc__)
    events = "none", "cut", "shadow", "battery", "cancel"
    parser.add_argument("--event", choices=events, default="none")
    parser.add_argument("--at", type=float, default=0.5)
    parser.add_argument("--speed-factor", type=float, default=15)
    options = parser.parse_args()

    mission, site, out = read_mission(options.plan), site_beside(options.plan), options.out
    rules = FlightRules.of(mission, site)
    verdict = rules.check(mission)
    out.mkdir(parents=True)
    (out / "link.yaml").write_text("link: {lost_timeout_s: 3600, connect_timeout_s: 120}")
    with ExitStack() as undo:
        if options.px4:
            px4 = start_one_link_px4(options.px4, mission, rules.vehicle, options.speed_factor, out)
            undo.enter_context(px4)
        else:
            sitl = start_ardupilot(options.ardupilot, mission, options.speed_factor, out)
            undo.callback(sitl.terminate)
        log = Tlog()
        log.open(out / "vehicle.tlog")
        undo.callback(log.close)
        relay = Relay(log)
        if options.px4:
            thinning = relay.session.start(streams.thin_px4_sitl(relay.session))
            while not thinning.over:
                relay.step()
                if not px4.running:
                    sys.exit(f"PX4 has stopped: {px4.last_words}")
        station = subprocess.Popen([
            sys.executable, "-m", "firepatrol", "fly", options.plan, "--out", out, "--arm",
            "--connect", "udpin:{}:{}".format(*STATION), "--set-failsafes",
            "--config", out / "link.yaml",
        ])  # fmt: skip
        undo.callback(station.kill)
        rows, event_row, modes = fly(options, relay, station, mission, site, verdict.radio)
    if not len(rows):
        sys.exit("The vehicle did not fly.")
    result = {"event": options.event, "version": relay.session.telemetry.version, "modes": modes}
    result |= {"exit": station.returncode, "predicted_s": round(verdict.prediction.duration_s)}
    result |= measure(rows, event_row, mission, site)
    (out / "result.json").write_text(json.dumps(result))
    print(json.dumps(result))


if __name__ == "__main__":
    main()
