"""MAVSDK as an independent peer, on both sides of the mission protocol."""

import queue
import threading
import time

import numpy as np
import pytest
import shapely
from mavsdk import ComponentType, Configuration, ConnectionResult, Mavsdk
from mavsdk.plugins.action import Action
from mavsdk.plugins.mission_raw import MissionRaw
from mavsdk.plugins.mission_raw_server import MissionRawServer, MissionRawServerResult
from mavsdk.plugins.telemetry import Telemetry

from conformance.wires import UdpWire
from firepatrol.formats.missions import mission_text
from firepatrol.mavlink.connection import Connection
from firepatrol.mavlink.transfers import upload
from firepatrol.mavlink.transport import open_transport
from firepatrol.mavlink.wire import Kind, WireItem, same_list, wire_items
from firepatrol.sim.launcher import start_simulator
from firepatrol.sim.setup import SimSetup
from landscape import BASE, Landscape, mountains


@pytest.fixture(scope="module")
def landscape():
    return Landscape(mountains(1), (shapely.box(300, 300, 600, 500),))


@pytest.fixture(scope="module")
def mission(landscape):
    return landscape.plan(6, search={"planner": "nhrf"}).sorties[0].mission


def peer(role, url):
    sdk = Mavsdk(Configuration.create_with_component_type(role))
    assert sdk.add_any_connection(url) == ConnectionResult.SUCCESS
    return sdk


def on_wire(items):
    return [WireItem.from_message(item) for item in items]


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_mavsdk_imports_our_plan_and_flies_it_on_our_simulator(landscape, mission, tmp_path):
    path = tmp_path / "sortie.plan"
    path.write_text(mission_text(mission, ".plan"))
    with (
        start_simulator(SimSetup(BASE, terrain=landscape.terrain, speed_factor=200)) as simulator,
        peer(ComponentType.GROUND_STATION, simulator.url.replace(":", "://", 1)) as sdk,
    ):
        system = sdk.first_autopilot(60)
        missions, telemetry = MissionRaw(system), Telemetry(system)
        imported = missions.import_qgroundcontrol_mission(str(path))
        assert same_list(wire_items(mission), on_wire(imported.mission_items))
        assert imported.geofence_items
        assert same_list(wire_items(mission, Kind.FENCE), on_wire(imported.geofence_items))

        missions.upload_geofence(imported.geofence_items)
        missions.upload_mission(imported.mission_items)
        assert same_list(wire_items(mission), on_wire(missions.download_mission()))

        track, flew = [], threading.Event()
        telemetry.subscribe_position(lambda at, _: track.append(at))
        telemetry.subscribe_in_air(lambda in_air, _: in_air and flew.set())
        until(telemetry.health_all_ok)
        Action(system).arm()
        missions.start_mission()
        until(lambda: flew.is_set() and not telemetry.armed())
        assert missions.is_mission_finished()

    xy = landscape.frame.to_xy([(at.latitude_deg, at.longitude_deg) for at in track])
    misses = shapely.distance(shapely.LineString(xy), shapely.points(landscape.corners(mission)))
    assert misses.max() < 10
    assert np.hypot(*xy[-1]) < 2


def test_our_uploader_sends_to_mavsdks_mission_server(mission):
    with UdpWire() as placeholder:
        port = placeholder.port
    connection, received = Connection(open_transport(f"udpin:127.0.0.1:{port}")), queue.Queue()
    connection.start()
    try:
        with peer(ComponentType.AUTOPILOT, f"udpout://127.0.0.1:{port}") as sdk:
            server = MissionRawServer(sdk.server_component())
            server.subscribe_incoming_mission(lambda result, plan, _: received.put((result, plan)))
            until(lambda: connection.session.connected)
            connection.run(lambda session, _: upload(session, wire_items(mission)))
            result, plan = received.get(timeout=60)
    finally:
        connection.close()
    assert result == MissionRawServerResult.SUCCESS
    assert same_list(wire_items(mission), on_wire(plan.mission_items))
