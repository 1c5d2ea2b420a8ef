"""What needs no running node."""

import re
from xml.etree import ElementTree

import pytest
import yaml

import firepatrol
from firepatrol.app.patrol import departures_of
from firepatrol.config.settings import Settings
from firepatrol.config.settings_file import load_settings
from firepatrol.core.errors import InputError
from firepatrol.core.resources import share
from firepatrol.ros.graph import NodeSpec, parameters_of, sim_graph, sim_settings

SHIPPED = share("config/firepatrol.yaml")


def uncommented(folder, pattern):
    path = folder / "firepatrol.yaml"
    path.write_text(re.sub(pattern + r"(?=\w+\.\w+: )", "", SHIPPED.read_text()))
    return path


def test_the_parameter_file_shows_the_real_defaults(tmp_path):
    settings = load_settings(uncommented(tmp_path, "# "))
    assert len(parameters_of(settings)) > 30
    assert settings.model_dump() == Settings().model_dump()


def test_its_examples_load_and_survive_becoming_ros_parameters(tmp_path):
    settings = load_settings(uncommented(tmp_path, r"# e\.g\. (?!search.iter)"))
    assert settings.site.dem == (tmp_path / "dem.tif",)
    assert load_settings(None, parameters_of(settings)).model_dump() == settings.model_dump()


def test_with_no_arguments_one_simulated_drone_stands_on_the_generated_site(tmp_path):
    settings = sim_settings(out=tmp_path)
    assert settings.site.risk.is_file() and settings.link.autopilot == "embedded"
    nodes = {(node.executable, node.namespace) for node in sim_graph(settings)}
    assert nodes == {("planner", ""), ("vehicle", ""), ("risk_map", ""), ("viewer", "")}


def test_launch_arguments_are_text_and_each_drone_gets_a_namespace(tmp_path):
    nodes = sim_graph(sim_settings("", out=str(tmp_path), drones="3", risk="", arm=""))
    vehicles = {n.namespace: n.parameters["drone"] for n in nodes if n.executable == "vehicle"}
    assert vehicles == {"drone1": 1, "drone2": 2, "drone3": 3}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"drones": "three"}, "fleet.drones"),
        ({"risk": "risk.tif"}, "needs a base"),
        ({"drones": "2", "connect": "udpin:127.0.0.1:1"}, "a link of its own"),
        ({"autopilot": "url"}, "a link of its own"),
        ({"only": "drone2"}, "no drone2"),
        ({"firmware": "dji"}, "MAVLink"),
    ],
)
def test_a_graph_that_cannot_run_is_refused_before_it_starts(tmp_path, arguments, words):
    with pytest.raises(InputError, match=words):
        sim_settings(out=tmp_path, **arguments)


def test_a_namespace_is_checked():
    assert NodeSpec("vehicle", {}, "drone2").namespace_under("/camp/") == "/camp/drone2"
    with pytest.raises(InputError, match="no ROS namespace"):
        NodeSpec("vehicle", {}).namespace_under("fire camp")


def test_rviz_shows_the_viewers_topics_in_their_frame():
    manager = yaml.safe_load(share("config/firepatrol.rviz").read_text())["Visualization Manager"]
    topics = [display["Topic"]["Value"] for display in manager["Displays"] if "Topic" in display]
    assert (manager["Global Options"]["Fixed Frame"], topics) == (
        "map",
        ["risk_grid", "seen_grid", "markers"],
    )


def test_package_xml_has_the_packages_version():
    assert ElementTree.parse(share("package.xml")).findtext("version") == firepatrol.__version__


def test_the_drones_carry_a_camera_unless_told_otherwise(tmp_path):
    assert sim_settings(out=tmp_path).fleet.cameras == ("smoke",)
    assert departures_of(sim_settings(out=tmp_path, camera="none"))[0].camera is None


def test_the_failsafe_arguments_reach_the_vehicle_node(tmp_path):
    settings = sim_settings(out=tmp_path, set_failsafes="true", accept_failsafes="", only="vehicle")
    [node] = sim_graph(settings)
    link = load_settings(None, {k: v for k, v in node.parameters.items() if k != "drone"}).link
    assert (link.set_failsafes, link.accept_failsafes) == (True, False)


@pytest.mark.parametrize(
    ("only", "started"),
    [
        ("planner", {"planner", "risk_map", "viewer"}),
        ("vehicle", {"drone1vehicle", "drone2vehicle"}),
        ("drone2", {"drone2vehicle"}),
    ],
)
def test_each_computer_starts_only_its_own_nodes(tmp_path, only, started):
    nodes = sim_graph(sim_settings(out=tmp_path, drones="2", only=only))
    assert {node.namespace + node.executable for node in nodes} == started
