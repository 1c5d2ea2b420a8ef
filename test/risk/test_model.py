import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import spearmanr
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import KNeighborsClassifier

from firepatrol.core.errors import InputError
from firepatrol.geo.reach import Reach
from firepatrol.risk.maps import make_risk_map
from firepatrol.risk.settings import RiskSettings
from firepatrol.risk.validation import cross_validate
from firepatrol.site.settings import SiteSettings
from geodata import at, danger, geojson, hills, write_surface, written

GRID = {"shape": (140, 140), "pixel": 100}


def cover(east, north):
    """Grass, trees and a lake."""
    return np.where(
        np.hypot(east - 3000, north) < 500, 80, np.where(danger(north, east) > 0.5, 30, 10)
    )


def planted(east, north):
    """Fires escape far from the road, where it is dry, and in grass, which the index rates low."""
    remote = np.minimum(np.abs(east), 5000) / 5000
    return expit(-6.5 + 4 * remote + 4 * danger(east, north) + 1.5 * (cover(east, north) == 30))


@pytest.fixture
def model_of(tmp_path):
    road = geojson(("LineString", at(0, [-20_000, 20_000])[:, ::-1].tolist(), {}))
    site = SiteSettings(dem=[write_surface(tmp_path / "dem.tif", hills, **GRID)])
    settings = RiskSettings(
        fuel=[write_surface(tmp_path / "fuel.tif", cover, **GRID)],
        extra=[write_surface(tmp_path / "dryness.tif", danger, (240, 240), 100, "EPSG:3857")],
        roads=[written(tmp_path / "roads.json", road)],
        fires=tmp_path / "fires.csv",
    )

    def fit(east, north, escaped):
        np.savetxt(
            settings.fires, np.c_[at(east, north), escaped], "%.6f", ",", header="lat,lon,escaped"
        )
        return make_risk_map(site, settings, Reach((), 0))

    return fit


def fires(count, seed=0):
    random = np.random.default_rng(seed)
    east, north = random.uniform(-6500, 6500, (2, count))
    return east, north, random.random(count) < planted(east, north)


def test_a_planted_signal_is_recovered(model_of):
    east, north, escaped = fires(1200)
    risk = model_of(east, north, escaped)
    skill = risk.model.skill
    assert skill.auc == pytest.approx(roc_auc_score(escaped, planted(east, north)), abs=0.05)
    assert skill.auc > skill.index_auc + 0.15 and not risk.caution
    assert {"distance to roads", "dryness.tif"} == set(list(risk.model.effects)[:2])
    east, north, _ = fires(2000, seed=1)
    assert spearmanr(risk.raster.nearest(at(east, north)), planted(east, north))[0] > 0.9
    assert risk.raster.nearest(at([3000], [0])) == 0


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_outcomes_show_no_skill(model_of, seed):
    east, north, escaped = fires(600, seed)
    risk = model_of(east, north, np.random.default_rng(seed).permutation(escaped))
    assert risk.model.skill.auc == pytest.approx(0.5, abs=0.1)
    assert "no skill" in risk.caution


def test_few_records_are_not_trusted_and_give_the_same_map_each_time(model_of):
    one, two = (model_of(*fires(60)) for _ in range(2))
    assert "too few to trust" in one.caution
    np.testing.assert_array_equal(one.raster.values, two.raster.values)


def test_fires_all_in_one_place_cannot_be_tested(model_of):
    east, north, escaped = fires(300)
    risk = model_of(east / 50, north / 50, escaped)
    assert risk.model.skill is None and "could not be tested" in risk.caution


def test_records_need_both_outcomes_on_the_map(model_of):
    east, north, escaped = fires(60)
    with pytest.raises(InputError, match="0 of them escaped"):
        model_of(east, north, 0 * escaped)
    with pytest.raises(InputError, match=r"0 fires lie on the map.*swapped"):
        model_of(east + 50_000, north, escaped)
    assert (
        "30 fire(s) lie where"
        in model_of(east + np.resize([0, 50_000], 60), north, escaped).warnings[0]
    )


def test_a_model_that_only_remembers_places_earns_nothing():
    random = np.random.default_rng(0)
    xy = np.repeat(random.uniform(0, 30_000, (200, 2)), 5, axis=0) + random.normal(0, 50, (1000, 2))
    escaped = np.repeat(random.random(200) < 0.4, 5)

    def predict(train, test):
        return KNeighborsClassifier(3).fit(xy[train], escaped[train]).predict_proba(xy[test])[:, 1]

    assert roc_auc_score(escaped[::2], predict(np.s_[1::2], np.s_[::2])) > 0.9
    skill = cross_validate(xy, escaped, predict, np.ones(1000), 0)
    assert not skill.shown and skill.index_auc == 0.5


def test_the_auc_is_the_usual_one():
    random = np.random.default_rng(0)
    xy, escaped = random.uniform(0, 30_000, (4000, 2)), random.random(4000) < 0.3
    scores = np.round(escaped + random.normal(size=4000))
    skill = cross_validate(xy, escaped, lambda train, test: scores[test], -scores, 0)
    assert skill.auc == pytest.approx(roc_auc_score(escaped, scores), abs=0.005)
    assert skill.interval[0] < skill.auc < skill.interval[1] < skill.auc + 0.03
    assert skill.index_auc == pytest.approx(1 - skill.auc)
