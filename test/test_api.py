import re
from pathlib import Path

import pytest

import firepatrol
from landscape import Landscape, mountains

MANUAL = (Path(__file__).parents[1] / "docs/reference/api.md").read_text()


def test_the_manual_lists_exactly_the_public_names():
    assert set(re.findall(r"^\| `(\w+)", MANUAL, re.M)) == set(firepatrol.__all__)
    assert all(callable(getattr(firepatrol, name)) for name in firepatrol.__all__)


def test_a_program_plans_writes_and_checks_with_the_documented_attributes(tmp_path):
    flags = Landscape(mountains(1)).write(tmp_path)
    settings = firepatrol.load_settings(
        overrides={
            "site": {"risk": str(tmp_path / "risk.tif"), "dem": str(tmp_path / "dem.tif")},
            "fleet": {"bases": flags[-1]},
            "vehicle": {"range_km": 10},
            "search": {"iterations": 10},
        }
    )
    patrol = firepatrol.plan_patrol(settings)
    summary = firepatrol.write_patrol(patrol, str(tmp_path / "out"))
    verdict = firepatrol.check_file(str(tmp_path / "out/sortie-01.plan"))
    assert summary["risk_collected"] == patrol.risk_collected > 0
    assert verdict.safe and not verdict.unjudged
    objects = {"Patrol": patrol, "Sortie": patrol.sorties[0], "Verdict": verdict}
    for kind, value in objects.items():
        row = re.search(rf"^\| {kind} \|(.*)", MANUAL, re.M)[1]
        assert all(hasattr(value, name) for name in re.findall(r"`(\w+)`", row))


def test_an_error_has_a_code():
    with pytest.raises(firepatrol.InputError, match="no base") as error:
        firepatrol.plan_patrol(firepatrol.load_settings())
    assert error.value.code == "BAD_FLEET"
