"""The chance that a first attack fails, learnt from a service's own fires."""

from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, VotingClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.errors import InputError
from firepatrol.core.progress import Progress
from firepatrol.geo.frame import Frame
from firepatrol.geo.raster import Values
from firepatrol.risk.index import sunniness
from firepatrol.risk.landscape import Landscape
from firepatrol.risk.records import Records
from firepatrol.risk.validation import FOLDS, Indices, Skill, cross_validate

ENOUGH = 50
"""Fires of the rarer outcome that a model needs before it can be trusted."""
_CLASSES = 8
_BATCH = 200_000


class TooFewRecords(InputError):
    """The records on the map do not hold both outcomes."""

    code = "TOO_FEW_RECORDS"


@dataclass(frozen=True, eq=False)
class Model:
    """`effects` gives the change in the chance of escape from a feature's low to its high end."""

    risk: Values
    fires: int
    escapes: int
    skill: Skill | None
    effects: dict[str, float]

    @property
    def doubt(self) -> str:
        """Why the map should not be trusted; empty if there is no such reason."""
        if min(self.escapes, self.fires - self.escapes) < ENOUGH:
            return (
                f"The records are too few to trust: {self.escapes} of {self.fires} fires escaped, "
                f"and a model needs at least {ENOUGH} of each outcome."
            )
        if self.skill is None:
            return "The model could not be tested: the fires lie in too few separate places."
        if not self.skill.shown:
            return (
                f"The model shows no skill: its AUC of {self.skill.auc:.2f} is not clearly above "
                "the 0.50 of guessing."
            )
        return ""


def fit_model(
    landscape: Landscape,
    records: Records,
    index: Values,
    seed: int,
    notes: list[str],
    progress: Progress,
) -> Model:
    """`index` is the heuristic map, which is scored beside the model."""
    pixels, on_map = _pixels_of(landscape, records.latlon)
    if missing := np.count_nonzero(~on_map):
        notes.append(f"{missing} fire(s) lie where the DEM or the fuel map has no data: left out.")
    escaped = records.escaped[on_map]
    if len(set(escaped)) < 2:
        cure = (
            "Check --escape-ha, or leave --fires out to get the heuristic index."
            if len(escaped)
            else "Check their positions, and that latitude and longitude are not swapped."
        )
        raise TooFewRecords(
            f"The records are too few for a model: {len(escaped)} fires lie on the map, and "
            f"{escaped.sum()} of them escaped ({records.rule}). It needs both outcomes. {cure}"
        )
    features = _Features(landscape, pixels, notes)
    known = features.at(pixels)
    folds = iter(range(FOLDS))

    def predict(train: Indices, test: Indices) -> Floats:
        progress("Testing the model", next(folds) / FOLDS)
        return _fitted(known[train], escaped[train], seed).predict_proba(known[test])[:, 1]

    xy = Frame(landscape.grid.centre).to_xy(records.latlon[on_map])
    skill = cross_validate(xy, escaped, predict, index.ravel()[pixels].astype(float), seed)
    model = _fitted(known, escaped, seed)
    risk = np.where(landscape.known, np.float32(0), np.float32(np.nan))
    burning = np.flatnonzero(landscape.known & (landscape.hazard > 0))
    for start in range(0, len(burning), _BATCH):
        progress("Mapping the risk", start / len(burning))
        batch = burning[start : start + _BATCH]
        risk.flat[batch] = model.predict_proba(features.at(batch))[:, 1]
    effects = _effects(model, known[:: len(known) // 1000 + 1], list(features.layers))
    return Model(risk, len(escaped), int(escaped.sum()), skill, effects)


def _pixels_of(landscape: Landscape, latlon: Floats) -> tuple[Indices, Flags]:
    """The flat index of each fire on known ground, and which fires those are."""
    rows, cols = landscape.grid.to_pixels(latlon)
    height, width = landscape.grid.shape
    on_map = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
    pixels = rows[on_map].astype(int) * width + cols[on_map].astype(int)
    on_map[on_map] = known = landscape.known.ravel()[pixels]
    return pixels[known], on_map


class _Features:
    """Position is no feature: the map must tell of the ground, not of where fires were."""

    def __init__(self, landscape: Landscape, fires: Indices, notes: list[str]) -> None:
        self.layers = {
            "elevation": landscape.elevation,
            "slope": landscape.slope_deg,
            "sunniness": sunniness(landscape),
            "height over the ground nearby": landscape.elevation
            - landscape.around(landscape.elevation, 500),
            "fuel hazard": landscape.hazard,
            "fuel hazard nearby": landscape.around(landscape.hazard, 250),
        }
        if landscape.road_m is not None:
            self.layers["distance to roads"] = landscape.road_m
        for name, values in landscape.extras.items():
            gaps = np.isnan(values.ravel()[fires]).mean()
            if gaps > 0.05:
                notes.append(f"{name} has no value at {gaps * 100:.0f} % of the fires.")
            if gaps < 1:
                self.layers[name] = values
        # The commonest classes stand alone too, so that the records can overrule their hazard.
        codes, counts = np.unique(landscape.codes.ravel()[fires], return_counts=True)
        for code in codes[np.argsort(-counts, kind="stable")[:_CLASSES]]:
            fuel = landscape.legend.fuels[int(code)]
            self.layers[f"fuel {code:g} {fuel.name}".strip()] = landscape.codes == code

    def at(self, pixels: Indices) -> Floats:
        return np.stack([layer.ravel()[pixels] for layer in self.layers.values()], 1, dtype=float)


def _fitted(features: Floats, escaped: Flags, seed: int) -> Pipeline:
    """Boosted trees find thresholds in many records; a regression holds steady on few."""
    trees = HistGradientBoostingClassifier(
        learning_rate=0.06, max_iter=60, max_depth=3, l2_regularization=1.0,
        early_stopping=False, random_state=seed,
    )  # fmt: skip
    regression = LogisticRegression(C=0.1, max_iter=500)
    return make_pipeline(
        SimpleImputer(strategy="median", keep_empty_features=True),
        StandardScaler(),
        VotingClassifier([("trees", trees), ("regression", regression)], voting="soft"),
    ).fit(features, escaped)


def _effects(model: Pipeline, features: Floats, names: list[str]) -> dict[str, float]:
    effects = {}
    for column, name in enumerate(names):
        ends = []
        for value in np.nanquantile(features[:, column], [0.05, 0.95]):
            changed = features.copy()
            changed[:, column] = value
            ends.append(model.predict_proba(changed)[:, 1].mean())
        effects[name] = round(float(ends[1] - ends[0]), 3)
    return dict(sorted(effects.items(), key=lambda item: -abs(item[1])))
