"""The crested porcupine's four defences. Names follow docs/reference/method.md."""

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit

SIGHT, SOUND, ODOUR, ATTACK = range(4)
ALPHA = 0.2
ODOUR_SHARE = 0.8
"""T_f: the share of the exploiting moves that are odour."""
LARGEST_EXPONENT = 10.0


@jit()
def defence_for(u: float) -> int:
    if u < 0.5:
        return SIGHT if u < 0.25 else SOUND
    return ODOUR if u < 0.5 + 0.5 * ODOUR_SHARE else ATTACK


@jit()
def diffusion(f: float, total: float) -> float:
    """s. Fitness takes both signs, so the total can come near zero."""
    below = total + 1e-10
    exponent = f / below if below != 0 else 0.0
    return float(np.exp(min(max(exponent, -LARGEST_EXPONENT), LARGEST_EXPONENT)))


@jit()
def defence_factor(u: float, done: float) -> float:
    """γ, where `done` is t/T."""
    return float(2 * u * (1 - done) ** done)


@jit()
def defend(
    rng: np.random.Generator,
    defence: int,
    x: Floats,
    g: Floats,
    others: tuple[Floats, Floats, Floats],
    s: float,
    done: float,
) -> Floats:
    """The agent's new position, which may be out of bounds."""
    a, b, c = others
    moved = x.copy()
    u = rng.random()
    if defence == SIGHT:
        z = rng.standard_normal()
        for k in range(len(x)):
            moved[k] = x[k] + z * abs(2 * u * g[k] - (x[k] + a[k]) / 2)
    elif defence == SOUND:
        threshold = rng.random()
        for k in range(len(x)):
            if rng.random() > threshold:
                moved[k] = (x[k] + a[k]) / 2 + u * (b[k] - c[k])
    elif defence == ODOUR:
        threshold, gamma = rng.random(), defence_factor(rng.random(), done)
        for k in range(len(x)):
            masked, delta = rng.random() > threshold, 1 if rng.random() < 0.5 else -1
            if masked:
                moved[k] = a[k] + s * (b[k] - c[k]) - u * delta * gamma * s
    else:
        rho, gamma = rng.random(), defence_factor(rng.random(), done)
        for k in range(len(x)):
            force, delta = rng.random() * s * (a[k] - x[k]), 1 if rng.random() < 0.5 else -1
            pull = (ALPHA * (1 - rho) + rho) * (delta * g[k] - x[k])
            moved[k] = g[k] + pull - u * delta * gamma * force
    return moved


@jit()
def redraw_outside(rng: np.random.Generator, x: Floats, size: int) -> None:
    for k in range(len(x)):
        if not 1 <= x[k] <= size:
            x[k] = 1 + rng.random() * (size - 1)
