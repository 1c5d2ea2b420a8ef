"""Every test here runs on the embedded simulator and on real PX4 SITL, each freshly started."""

import shutil
import socket

import pytest

from conformance.station import HOME, HOME_AMSL_M, Station
from conformance.wires import UdpWire, embedded
from firepatrol.geo.frame import Position
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.sim.px4 import API_PORT, start_px4

PX4_SPEED = 5  # its 5 s timeout follows simulated time, and a busy machine must still answer
_FAST_STREAMS = 24, 30, 31, 32, 36, 74, 83, 85, 87, 105, 141, 331


@pytest.fixture
def endurance_s():
    """Parametrize it for a battery that is empty after about so long."""


@pytest.fixture(params=["embedded", pytest.param("px4", marks=pytest.mark.px4)])
def vehicle(request, endurance_s):
    """A Station on a vehicle that is ready to arm."""
    if request.param == "px4":
        yield from _px4(endurance_s)
    else:
        aircraft = VehicleProfile()
        hovering_s = aircraft.capacity_m / aircraft.cruise_m_s / aircraft.hover_share
        yield embedded(drain_factor=hovering_s / (endurance_s or hovering_s))


def _px4(endurance_s):
    if not shutil.which("px4"):
        pytest.skip("px4 is not on the PATH")
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        pytest.skip("PX4 binds every interface, so it needs a network namespace with loopback only")
    battery = {"SIM_BAT_MIN_PCT": 0, "SIM_BAT_DRAIN": endurance_s} if endurance_s else {}
    with (
        start_px4(Position(*HOME), HOME_AMSL_M, speed_factor=PX4_SPEED, parameters=battery),
        UdpWire(API_PORT, _FAST_STREAMS) as wire,
    ):
        station = Station(wire)
        station.wait_ready()
        for interval in ((33, 100_000), *((message_id, -1) for message_id in _FAST_STREAMS)):
            while station.command(511, *interval) is None:  # lost in the flood that it is to stop
                pass
        yield station
