"""How well a model ranks fires in places that it was not fitted on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from sklearn.cluster import KMeans

from firepatrol.core.arrays import Flags, Floats

FOLDS = 5
BLOCKS = 25
BUFFER_M = 500.0
LEAST_AUC = 0.6
_RESAMPLES = 1000

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Skill:
    """An AUC is the chance that an escaped fire is ranked above a held one; guessing gives 0.5."""

    auc: float
    interval: tuple[float, float]
    index_auc: float
    folds: int

    @property
    def shown(self) -> bool:
        return self.interval[0] > 0.5 and self.auc >= LEAST_AUC


def cross_validate(
    xy: Floats,
    escaped: Flags,
    predict: Callable[[Indices, Indices], Floats],
    index: Floats,
    seed: int,
) -> Skill | None:
    """`predict` fits on some records and scores others. None if no fold can be judged.

    Whole blocks of ground are held out, and so is a buffer round them: fires close together
    share their causes, and a model that merely remembers places must earn nothing.
    """
    count = min(BLOCKS, len(np.unique(xy, axis=0)))
    blocks = KMeans(count, n_init=1, random_state=seed).fit_predict(xy)
    folds = _assign_folds(blocks, escaped)
    pairs, wins, index_wins = np.zeros((3, count, count))
    judged = 0
    for fold in range(FOLDS):
        test = np.flatnonzero(folds[blocks] == fold)
        if len(set(escaped[test])) < 2:
            continue
        train = np.flatnonzero(KDTree(xy[test]).query(xy)[0] > BUFFER_M)
        if len(set(escaped[train])) < 2:
            continue
        judged += 1
        # Only records of one fold are compared, as each fold's model has its own scale.
        for total, scores in (
            (pairs, escaped[test].astype(float)),
            (wins, predict(train, test)),
            (index_wins, index[test]),
        ):
            total += _wins(scores, escaped[test], blocks[test], count)
    if not judged:
        return None
    draws = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    won, compared = (np.einsum("ri,ij,rj->r", draws, table, draws) for table in (wins, pairs))
    low, high = np.quantile(won[compared > 0] / compared[compared > 0], [0.025, 0.975]).tolist()
    # With few fires, resampling can agree with itself by luck.
    auc, rarer = float(wins.sum() / pairs.sum()), min(escaped.sum(), (~escaped).sum())
    chance = 1.96 / float(np.sqrt(12 * rarer))
    interval = max(min(low, auc - chance), 0), min(max(high, auc + chance), 1)
    return Skill(auc, interval, float(index_wins.sum() / pairs.sum()), judged)


def _assign_folds(blocks: Indices, escaped: Flags) -> Indices:
    """Each block's fold, chosen so that every fold gets some of the rarer outcome."""
    rarer = escaped if escaped.mean() < 0.5 else ~escaped
    order = np.argsort(-np.bincount(blocks, rarer), kind="stable")
    return np.argsort(order) % FOLDS


def _wins(scores: Floats, escaped: Flags, blocks: Indices, count: int) -> Floats:
    """How often an escape in one block outranks a held fire in another; a tie counts half."""
    wins = np.zeros((count, count))
    for block in np.unique(blocks):
        held = np.sort(scores[~escaped & (blocks == block)])
        below = sum(np.searchsorted(held, scores[escaped], side) for side in ("left", "right"))
        wins[:, block] = np.bincount(blocks[escaped], below / 2, count)
    return wins
