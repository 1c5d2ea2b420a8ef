import pytest

from firepatrol.autopilot.px4.modes import NAV_STATES, mode_name


@pytest.mark.parametrize(
    ("main", "sub", "nav_state", "name"),
    [(4, 4, 3, "Mission"), (4, 6, 18, "Land"), (4, 9, 20, "Precision land"), (3, 1, 21, "Orbit")],
)
def test_a_heartbeat_and_a_ulog_name_a_mode_alike(main, sub, nav_state, name):
    assert mode_name(main << 16 | sub << 24) == NAV_STATES[nav_state] == name


def test_an_unknown_sub_mode_falls_back_on_its_main_mode_but_never_within_auto():
    assert mode_name(3 << 16 | 2 << 24) == "Position"
    assert mode_name(4 << 16 | 11 << 24) == "mode 4.11"
