import numpy as np
import pytest

from ros_graph import LAND, latched, msg, nodes  # isort: split

from nav_msgs.msg import OccupancyGrid, Path

from firepatrol.app.patrol import write_patrol
from firepatrol.flight import open_vehicle
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.ros.graph import replay_graph
from landscape import BASE

pytestmark = pytest.mark.slow


def test_a_recorded_flight_plays_on_the_live_topics(tmp_path):
    patrol = LAND.plan(range_km=2)
    write_patrol(patrol, tmp_path)
    mission = patrol.sorties[0].mission
    place = {"home": BASE, "home_amsl_m": mission.home_amsl_m, "terrain": LAND.terrain}
    with open_vehicle(LinkSettings(ground_station_port=0), **place) as vehicle:
        vehicle.launch(mission, patrol.site, log=tmp_path / "flight.tlog").wait()

    with nodes(replay_graph(str(tmp_path), speed="100")) as probe:
        heard = probe.listen(msg.VehicleStatus, "vehicle_status")
        last = probe.status(lambda status: status.flight_over)
        assert last.replayed and not last.in_air and not last.ready
        assert max(status.altitude_amsl_m for status in heard) > mission.home_amsl_m + 80
        route = [pose.pose.position for pose in probe.next(Path, "route", qos=latched()).poses]
        drawn = np.array([(point.x, point.y) for point in route])
        for corner in LAND.corners(mission)[:, :2]:
            assert np.linalg.norm(drawn - corner, axis=1).min() < 1
        assert max(probe.next(OccupancyGrid, "risk_grid", qos=latched()).data) == 100
