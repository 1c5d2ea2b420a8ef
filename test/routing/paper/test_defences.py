"""Each defence against its formula in docs/reference/method.md, with the draws given."""

import math

import numpy as np
import pytest

from firepatrol.routing.paper import defences
from firepatrol.routing.paper.defences import ATTACK, ODOUR, SIGHT, SOUND, defend

X, G, A, B, C = np.array([[2.0, 8.0], [6.0, 4.0], [4.0, 2.0], [7.0, 5.0], [1.0, 3.0]])
S, DONE = 1.5, 0.5
PLUS, MINUS = 0.2, 0.8  # draws that give a sign


class Dice:
    def __init__(self, *draws):
        self.left = list(draws)

    def random(self):
        return self.left.pop(0)

    standard_normal = random


def moved(defence, *draws):
    dice = Dice(*draws)
    position = defend.py_func(dice, defence, X, G, (A, B, C), S, DONE)
    assert not dice.left
    return position.tolist()


def test_sight():
    # y = (3, 5) and 2u g = (4.5, 3), so x + 2 (1.5, 2).
    assert moved(SIGHT, 0.375, 2.0) == [5, 12]


def test_sound_moves_only_the_masked_components():
    # y + (b - c) / 2 = (6, 6); the mask is (0.9 > 0.4, 0.1 > 0.4).
    assert moved(SOUND, 0.5, 0.4, 0.9, 0.1) == [6, 8]


def test_odour():
    # a + s (b - c) = (13, 5); gamma = 0.353553, so u gamma s = 0.265165.
    both = moved(ODOUR, 0.5, 0.4, 0.25, 0.9, PLUS, 0.9, MINUS)
    assert both == pytest.approx([12.734835, 5.265165])
    assert moved(ODOUR, 0.5, 0.4, 0.25, 0.1, PLUS, 0.9, PLUS) == pytest.approx([2, 4.734835])


def test_attack():
    # g + 0.6 (delta g - x) = (8.4, -3.2); F = (1.2, -1.8); u gamma = 0.176777.
    position = moved(ATTACK, 0.5, 0.5, 0.25, 0.4, PLUS, 0.2, MINUS)
    assert position == pytest.approx([8.187868, -3.518198])


@pytest.mark.parametrize("defence", [SIGHT, SOUND, ODOUR, ATTACK])
def test_the_compiled_rule_is_the_one_checked_above(defence):
    x, g, a, b, c = np.random.default_rng(0).uniform(1, 50, (5, 30))
    compiled, plain = (
        rule(np.random.default_rng(7), defence, x, g, (a, b, c), S, DONE)
        for rule in (defend, defend.py_func)
    )
    assert compiled == pytest.approx(plain)
    assert (compiled != x).any()


def test_the_defences_have_their_shares():
    chosen = [defences.defence_for(u) for u in np.arange(0.005, 1, 0.01)]
    assert [chosen.count(d) for d in (SIGHT, SOUND, ODOUR, ATTACK)] == [25, 25, 40, 10]


def test_the_defence_factor_fades():
    assert defences.defence_factor(0.5, 0.0) == 1
    assert defences.defence_factor(0.3, 0.75) == pytest.approx(0.212132)


def test_diffusion_stays_finite_when_the_fitnesses_cancel():
    assert defences.diffusion(-2.0, -8.0) == pytest.approx(1.2840254)
    assert defences.diffusion(3.0, 0.0) == pytest.approx(math.exp(10))
    assert defences.diffusion(-3.0, 1e-12) == pytest.approx(math.exp(-10))
    assert defences.diffusion(3.0, -1e-10) == 1


def test_only_components_out_of_bounds_are_redrawn():
    x = np.array([0.5, 1, 4.2, 9, 9.5, np.nan])
    defences.redraw_outside.py_func(Dice(0.5, 0.25, 0.0), x, 9)
    assert x.tolist() == [5, 1, 4.2, 9, 3, 1]
