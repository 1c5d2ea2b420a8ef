import csv
import json
import re

import numpy as np
import pytest

from firepatrol.formats.gis.lushan import BASE, write_demo_site
from firepatrol.study.regions import from_map
from small_problems import patchy_grid, write_oplib

BRIEF = "--seeds", 2, "--iterations", 2, "--workers", 1


def table(out, name):
    return list(csv.DictReader((out / f"{name}.csv").read_text().splitlines()))


def linked_files(out):
    links = re.findall(r"\]\(([^)]+)\)", (out / "study.md").read_text())
    assert all((out / link).stat().st_size > 100 for link in links)
    return set(links)


@pytest.mark.slow
def test_the_default_study_has_every_table_and_figure(cli, tmp_path):
    code, out, err = cli("study", "--out", tmp_path, *BRIEF)
    assert code == 0, err
    assert "The elbow is at k = 3: holds" in out
    assert "are generated" in (tmp_path / "study.md").read_text()
    tables = "claims", "table-2", "table-3", "table-4", "weights", "sensitivity", "ablation"
    figures = "dem", "elbow", "regions", "routes", "along", "convergence", "learning"
    assert linked_files(tmp_path) >= {f"{name}.csv" for name in tables} | {
        f"figures/{name}.png" for name in figures
    }
    assert len(table(tmp_path, "table-2")) == 3 * 4
    assert {row["Length rule"] for row in table(tmp_path, "table-4")} >= {"range", "density"}


@pytest.mark.slow
def test_the_tables_follow_from_the_routes_in_the_journal(cli, tmp_path):
    problem, out = patchy_grid(side=8, budget=3000.0), tmp_path / "out"
    instance = write_oplib(problem, tmp_path / "a`[link](x).oplib")
    assert cli("study", "--out", out, "--instance", instance, *BRIEF)[0] == 0
    entries = map(json.loads, (out / "runs.jsonl").read_text().splitlines())
    routes = [entry["record"]["route"] for entry in entries if "learned=True" in entry["run"]]
    shares = [100 * problem.prizes[route].sum() / problem.prizes.sum() for route in routes]
    (row,) = (row for row in table(out, "table-2") if row["Method"] == "DNHRF")
    assert float(row["Risk coverage (%)"]) == pytest.approx(np.mean(shares))
    assert "`a [link](x).oplib`" in (out / "study.md").read_text()
    assert not (out / "figures" / "elbow.png").exists()


def test_a_users_map_is_split_as_asked_and_flown_from_their_base(tmp_path):
    ground = from_map(write_demo_site(tmp_path), BASE, 30_000.0, 2)
    assert sum(len(p.targets) for p in ground.regions.values()) == len(ground.site.targets)
    assert list(ground.regions) == ["A1", "A2"]
    for problem in ground.regions.values():
        assert problem.trips[0].budget == 30_000
        assert problem.costs.xy[0] == pytest.approx(ground.site.frame.to_xy(BASE))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--instance", "a.oplib", "--regions", 2], "whole region"),
        (["--dem", "dem.tif"], "Give --risk"),
        (["--risk", "none.tif"], "none.tif"),
        (["--range-km", 0.001], "within range"),
        (["--seeds", 1], "--seeds"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(cli, tmp_path, words, cause):
    code, _, err = cli("study", "--out", tmp_path / "out", *words)
    assert code == 2 and cause in err
    assert not (tmp_path / "out").exists()
