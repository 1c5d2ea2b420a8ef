"""All that release 0.1.0 offered is still there. test_samples.py does this for its stored files.

The record was read from that release by `released.py`. Never edit it: add a record for each later
release.
"""

import json
from pathlib import Path

import pytest

import firepatrol
import released

RELEASE = json.loads((Path(__file__).parent / "samples/release-0.1.0.json").read_text())


@pytest.mark.parametrize("name", RELEASE["python"])
def test_a_public_name_takes_the_same_calls(name):
    old, new = RELEASE["python"][name], released.python_names()[name]
    assert new[: len(old)] == old
    assert all(added.endswith("optional") for added in new[len(old) :])


@pytest.mark.parametrize("command", RELEASE["commands"])
def test_a_command_takes_the_same_flags(command):
    old, new = RELEASE["commands"][command], released.commands()[command]
    eased = {flag: form.removeprefix("required ") for flag, form in old.items()}
    assert [flag for flag in old if new.get(flag) not in (old[flag], eased[flag])] == []
    assert [flag for flag in new.keys() - old if new[flag].startswith("required")] == []


def test_the_settings_keep_their_keys():
    assert set(RELEASE["settings"]) <= set(released.settings_keys())


def test_the_errors_keep_their_codes_and_exit_statuses():
    pytest.importorskip("rclpy", reason="some errors belong to the nodes")
    assert RELEASE["errors"].items() <= released.error_codes().items()


def test_every_error_states_a_code_of_its_own():
    errors = released.error_classes()
    assert [error for error in errors if "code" not in vars(error)] == []
    assert len({error.code for error in errors}) == len(errors)


def test_a_programs_own_error_is_still_named_after_its_class():
    class NoCrewOnDuty(firepatrol.InputError):
        pass

    assert NoCrewOnDuty().code == "NO_CREW_ON_DUTY"


def test_the_ros_types_are_unchanged():
    assert RELEASE["ros_types"].items() <= released.ros_types().items()


@pytest.mark.parametrize("file", RELEASE["launch"])
def test_a_launch_file_takes_the_same_arguments(file):
    assert RELEASE["launch"][file].items() <= released.launch_arguments()[file].items()


@pytest.mark.slow
def test_the_nodes_keep_their_topics_and_services(tmp_path):
    from ros_graph import graph

    wanted = set(RELEASE["ros_names"])
    with graph(tmp_path, viewer=True) as probe:
        try:
            probe.until(lambda: wanted <= set(released.ros_names(probe)))
        finally:
            assert wanted - set(released.ros_names(probe)) == set()
