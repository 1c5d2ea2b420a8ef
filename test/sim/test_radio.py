from pytest import approx

from firepatrol.sim.radio import Radio
from firepatrol.sim.setup import Faults

PACKETS = [b"%05d" % n for n in range(5000)]


def through(faults, direction=0):
    radio = Radio(faults, direction)
    for n, packet in enumerate(PACKETS):
        radio.send(packet, n / 100)
    return radio.arrivals(1000)


def test_a_clean_radio_changes_nothing():
    assert through(Faults()) == PACKETS


def test_loss_and_repeats_come_at_their_rates():
    arrived = through(Faults(loss=0.2, repeat=0.1))
    assert len(set(arrived)) == approx(4000, abs=100)
    assert len(arrived) - len(set(arrived)) == approx(400, abs=60)


def test_a_packet_waits_for_its_delay():
    radio = Radio(Faults(delay_s=0.5))
    radio.send(b"x", 1)
    assert (radio.next_due, radio.arrivals(1.49), radio.arrivals(1.5)) == (1.5, [], [b"x"])


def test_jitter_reorders_and_loses_nothing():
    arrived = through(Faults(jitter_s=0.1))
    assert arrived != PACKETS == sorted(arrived)


def test_a_seed_repeats_itself_and_the_directions_differ():
    faults = Faults(loss=0.5, seed=3)
    assert through(faults) == through(faults)
    assert through(faults) not in (through(faults, 1), through(Faults(loss=0.5, seed=4)))
