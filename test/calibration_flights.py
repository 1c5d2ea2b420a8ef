"""Telemetry logs of the embedded simulator, with wind and a noisy current sensor."""

import struct

import numpy as np

from conformance.station import HOME, HOME_AMSL_M, Station, land, speed, takeoff, waypoint
from conformance.wires import FakeClockWire, embedded
from firepatrol.geo.frame import Position
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.sim.setup import Faults, SimSetup

AIRCRAFT = {
    "small": VehicleProfile(battery_wh=77, cruise_power_w=180, hover_share=0.8, climb_cost=2.5),
    "heavy": VehicleProfile(
        battery_wh=520, cruise_power_w=900, cruise_m_s=14, hover_share=0.7, climb_cost=4.0,
        climb_m_s=5, descent_m_s=3,
    ),
    "slow": VehicleProfile(
        battery_wh=200, cruise_power_w=400, cruise_m_s=7, hover_share=0.92, climb_cost=1.2,
        climb_m_s=2, acceleration_m_s2=2,
    ),
}  # fmt: skip
SPEED_FACTOR = 100


class RecordingWire(FakeClockWire):
    def __init__(self, setup, log, epoch_s):
        super().__init__(setup)
        self._log, self._epoch_s = log, epoch_s

    def write(self, packet):
        self._record([bytes(packet)])
        super().write(packet)

    def read(self):
        return self._record(super().read())

    def _record(self, packets):
        stamp = struct.pack(">Q", round((self._epoch_s + self.now) * 1e6))
        self._log.writelines(stamp + packet for packet in packets)
        return packets


def recorded(folder, aircraft, seed, heights=(60, 60, 60, 140, 140, 140, 60, 60), hold=0.1):
    """A ring of 500 m legs, in a wind of up to 7 m/s."""
    random = np.random.default_rng(seed)
    wind = Wind(from_deg=random.uniform(0, 360), speed_m_s=random.uniform(2, 7))
    angles = np.linspace(0, 2 * np.pi, len(heights), endpoint=False) + random.uniform(0, 6)
    ring = [
        waypoint(650 * np.cos(a), 650 * np.sin(a), up, hold)
        for a, up in zip(angles, heights, strict=True)
    ]
    items = takeoff(60), speed(aircraft.cruise_m_s), *ring, waypoint(0, 0, 60), land()
    setup = SimSetup(
        Position(*HOME), HOME_AMSL_M, None, aircraft, wind, SPEED_FACTOR, faults=Faults(seed=seed),
        current_noise=0.05,
    )  # fmt: skip
    path = folder / f"flight-{seed}.tlog"
    with path.open("wb") as log:
        wire = RecordingWire(setup, log, 1.7e9 + seed * 1e4)
        station = Station(wire, SPEED_FACTOR)
        station.wait_ready()
        station.fly(*items)
        while wire.autopilot.armed:  # the station would only decode what nobody reads
            wire.read()
    return path


def true_stop_s(aircraft, cruise_m_s):
    """From the time of a level lap of that ring, beyond its length at this speed."""
    angles = np.arange(11) * np.pi / 4
    vehicle = embedded(vehicle=aircraft, speed_factor=20)
    ring = (waypoint(650 * np.cos(a), 650 * np.sin(a)) for a in angles)
    vehicle.fly(takeoff(), speed(aircraft.cruise_m_s), *ring)
    start = vehicle.reach(4)
    return (vehicle.reach(12) - start) / 8 - 1300 * np.sin(np.pi / 8) / cruise_m_s
