import pytest

from firepatrol.mavlink import commands
from firepatrol.mavlink.acceptance import upload_mission
from firepatrol.mavlink.codec import Encoder, Packet, mavlink
from firepatrol.mavlink.errors import CommandRefused, NoAnswer
from firepatrol.mavlink.parameters import read_parameters, write_parameter
from virtual_link import VirtualLink, bad_radio, waypoints

COMMAND, COMMAND_ACK = 76, 77


def loaded(**setup):
    link = VirtualLink(**setup).met()
    link.run(lambda session, _: upload_mission(session, waypoints(3)))
    return link


def start(link):
    link.run(lambda session, _: commands.start_mission(session))


def test_a_start_whose_reply_is_lost_is_not_sent_twice():
    link = loaded()
    link.air.down = lambda packet: packet.id != COMMAND_ACK and packet.raw
    start(link)
    assert link.air.autopilot.armed
    assert len(link.sent(COMMAND)) == 1


@pytest.mark.parametrize("seed", range(3))
def test_commands_and_parameters_get_through_a_bad_radio(seed):
    link = loaded(faults=bad_radio(seed))
    values = {"RTL_RETURN_ALT": 412, "NAV_DLL_ACT": 3, "BAT_CRIT_THR": 0.15, "COM_FLT_TIME_MAX": -1}
    for name, value in values.items():
        link.run(lambda session, _, n=name, v=value: write_parameter(session, n, v))
    assert link.run(lambda session, _: read_parameters(session, values)) == values
    start(link)
    assert link.air.autopilot.armed


def test_a_refusal_comes_in_the_vehicles_words():
    with pytest.raises(CommandRefused, match=r"refused to start the mission.*Arming denied"):
        start(loaded(battery=0.01))


def test_an_unanswered_start_warns_that_it_may_have_been_obeyed():
    link = loaded()
    link.air.down = lambda packet: None
    with pytest.raises(NoAnswer, match="may have obeyed"):
        start(link)


def test_an_unknown_parameter_is_left_out_and_cannot_be_written():
    link, names = loaded(), ("NO_SUCH", "NAV_DLL_ACT")
    assert link.run(lambda session, _: read_parameters(session, names)) == {"NAV_DLL_ACT": 0}
    with pytest.raises(NoAnswer, match="NO_SUCH"):
        link.run(lambda session, _: write_parameter(session, "NO_SUCH", 1))


def test_only_the_chosen_autopilot_is_listened_to():
    link = VirtualLink(system=1)
    for system, component, kind, autopilot in ((2, 1, 2, 12), (255, 190, 6, 8), (1, 100, 30, 8)):
        armed = mavlink.MAVLink_heartbeat_message(kind, autopilot, 157, 0, 4, 3)
        link.air.inject(Encoder(system, component).pack(armed))
    armed_ever = []
    link.until(lambda: armed_ever.append(link.session.telemetry.armed) or link.air.now > 2)
    assert link.session.autopilots == {1, 2}
    assert link.session.connected and not any(armed_ever)


def test_a_companion_that_names_px4_and_speaks_first_is_not_the_autopilot():
    link = VirtualLink()
    armed = mavlink.MAVLink_heartbeat_message(2, 12, 157, 0, 4, 3)
    link.session.receive(Packet(Encoder(1, 191).pack(armed)))
    assert not link.session.connected
    assert link.met().session.target == (1, 1) and not link.session.telemetry.armed


def test_a_gimbals_own_reports_reach_the_log_and_its_heartbeat_does_not():
    link, log = VirtualLink().met(), []
    link.session.record, gimbal = log.append, Encoder(1, 154)
    report = gimbal.frame(mavlink.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS, b"\1")
    for raw in (report, gimbal.pack(mavlink.MAVLink_heartbeat_message(26, 8, 0, 0, 4, 3))):
        link.session.receive(Packet(raw))
    assert log == [report]


def test_silence_and_a_reboot_are_noticed_and_the_link_comes_back():
    link = loaded()
    link.wait(10)
    link.air.down = lambda packet: None
    link.wait(6)
    assert not link.session.connected
    link.air.reboot()
    link.air.down = lambda packet: packet.raw
    link.wait(4)
    state = link.session.telemetry
    assert link.session.connected and state.ready
    assert (link.session.listener.reboots, state.items) == (1, 0)


def test_reordering_is_no_reboot_and_loss_is_measured():
    link = VirtualLink(faults=bad_radio(0)).met()
    link.wait(60)
    assert link.session.listener.reboots == 0
    assert 0.1 < link.session.loss < 0.3
