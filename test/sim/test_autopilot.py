"""Fast time, and input that no well-behaved client sends."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from conformance.station import HOME, Item, changes, land, place, speed, takeoff, waypoint
from conformance.wires import embedded
from firepatrol.mavlink.codec import Encoder, mavlink
from firepatrol.sim.parameters import DEFAULTS
from firepatrol.sim.setup import BadSimSetup, Faults, SimSetup

SQUARE = takeoff(), speed(10), waypoint(200, 0, 40), waypoint(200, 200), land()
ODD = st.sampled_from([0.0, -1.0, 1.0, 2.0, 1e-9, 30.0, 3e38, -3e38, math.nan, math.inf])
PLACES = st.sampled_from([place(0, 0), place(30, 0), (0, 0), (2**31 - 1,) * 2, (950_000_000, 5)])


def flown(speed_factor):
    vehicle = embedded(speed_factor=speed_factor)
    start = vehicle.fly(*SQUARE)
    return vehicle, vehicle.until(lambda: not vehicle.armed) - start


def test_fast_time_flies_the_same_flight_and_drops_no_change():
    (slow, slow_s), (fast, fast_s) = flown(1), flown(1000)
    assert fast_s == approx(slow_s, abs=1)
    for kind, field in (("EXTENDED_SYS_STATE", "landed_state"), ("MISSION_ITEM_REACHED", "seq")):
        told = [changes(getattr(m, field) for m in v.heard(kind)) for v in (slow, fast)]
        assert told[0] == told[1]
    track = fast.track()
    assert np.diff(track.t[track.up > 0]).max() < 0.51


def test_a_transfers_timers_keep_real_time_however_fast_it_flies():
    vehicle = embedded(speed_factor=1000)
    vehicle.begin(SQUARE, 2)
    vehicle.wire.now += 4
    vehicle.item(2, SQUARE[2])
    vehicle.until(lambda: vehicle.last["MISSION_REQUEST_INT"].seq == 3, within=5000)


def test_an_upload_in_flight_costs_no_more_of_the_flight_than_in_real_time():
    vehicle = embedded(speed_factor=1000)
    vehicle.fly(takeoff(), waypoint(50_000, 0))
    vehicle.begin(SQUARE, 2)
    start, vehicle.wire.now = vehicle.now, vehicle.wire.now + 2
    vehicle.command(512, 33)
    assert vehicle.now - start == approx(2, abs=0.6)


def test_garbage_and_cut_packets_do_not_stop_it_serving():
    vehicle, chance, encoder = embedded(), random.Random(1), Encoder(255, 190)
    whole = encoder.pack(mavlink.MAVLink_mission_count_message(1, 1, 5, 0))
    for cut in range(len(whole)):
        vehicle.wire.write(whole[:cut])
        vehicle.wire.write(b"\xfd" + chance.randbytes(chance.randrange(300)))
    assert vehicle.reply() is None
    for message_id, kind in mavlink.mavlink_map.items():
        for _ in range(10):
            # Mostly ones, so that many are addressed to system 1, component 1.
            body = bytes(chance.choice([1, 1, 1, 0, 255]) for _ in range(kind.unpacker.size))
            vehicle.wire.write(encoder.frame(message_id, body))
    vehicle.wait(10)
    assert vehicle.upload(SQUARE) == 0


@st.composite
def odd_items(draw):
    command = draw(st.sampled_from([16, 16, 17, 19, 21, 22, 31, 20, 93, 177, 178]))
    if command in (20, 93, 177, 178):
        return Item(2, command, *(draw(ODD) for _ in range(2 * (command != 20))))
    first = 0 if command == 17 else draw(ODD)
    second = 0 if command in (17, 22) else draw(ODD)
    return Item(
        draw(st.sampled_from([5, 6])), command, first, second, 0, 0, *draw(PLACES), draw(ODD)
    )


@settings(max_examples=80)
@given(st.lists(odd_items(), min_size=1, max_size=4), st.booleans(), st.booleans())
def test_it_survives_any_mission_that_it_stores(items, airborne, v1_15):
    vehicle = embedded(speed_factor=20, version="1.15" if v1_15 else "1.18")
    assert vehicle.upload([takeoff(3)] * airborne + items) == 0
    vehicle.wait(5)
    vehicle.command(300, 0)
    vehicle.wait(30)
    assert len(vehicle.download()) == len(items) + airborne


@settings(max_examples=80)
@given(
    st.sampled_from([20, 21, 22, 176, 178, 192, 224, 300, 400, 511, 512]),
    st.lists(ODD, max_size=7),
    st.sampled_from([name for name, value in DEFAULTS.items() if isinstance(value, float)]),
    ODD,
)
def test_it_survives_any_command_and_parameter_in_flight(command, params, name, value):
    vehicle = embedded(speed_factor=20)
    vehicle.fly(takeoff(3), waypoint(40, 0, 5), Item(2, 20))
    vehicle.until(lambda: vehicle.fix.east > 1)
    vehicle.set(**{name: value})
    assert vehicle.command(command, *params) in range(5)
    vehicle.wait(30)
    assert len(vehicle.download()) == 3


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"home": HOME[::-1]}, "latitude"),
        ({"speed_factor": 0}, "speed factor"),
        ({"battery": 80}, "battery"),
        ({"drain_factor": math.nan}, "drain factor"),
        ({"system_id": 0}, "system id"),
        ({"parameters": {"MPC_ACC_HOR": 0}}, "MPC_ACC_HOR"),
        ({"parameters": {"NO_SUCH": 1}}, "NO_SUCH"),
    ],
)
def test_a_bad_setup_names_the_value(fields, named):
    with pytest.raises(BadSimSetup, match=named):
        SimSetup(**{"home": HOME} | fields)


def test_a_loss_in_per_cent_is_refused():
    with pytest.raises(BadSimSetup, match="loss is 20"):
        Faults(loss=20)
