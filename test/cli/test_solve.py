import json
import math
from itertools import pairwise

import pytest

from small_problems import patchy_grid, write_oplib

GRID = patchy_grid(side=7, budget=2500.0)


@pytest.fixture
def instance(tmp_path):
    return write_oplib(GRID, tmp_path / "grid.oplib")


@pytest.mark.parametrize("planner", ["imocpo-plus", "imocpo", "cpo", "nhrf", "dnhrf"])
def test_the_json_holds_a_route_in_the_files_numbers(cli, instance, planner):
    code, out, _ = cli("solve", instance, "--planner", planner, "--iterations", 20, "--json")
    result = json.loads(out)
    (route,) = result["routes"]
    points = [GRID.costs.xy[node - 1] for node in route]
    length = sum(int(math.dist(a, b) + 0.5) for a, b in pairwise(points))
    assert (code, route[0], route[-1]) == (0, 1, 1)
    assert result["lengths"] == [length] and length <= 2500
    assert result["score"] == sum(GRID.prizes[node - 1] for node in set(route)) > 100
    assert "bound" not in result


def test_the_bound_says_how_good_the_route_is(cli, instance):
    words = "solve", instance, "--iterations", 50, "--bound", "--bound-time", 1000
    result = json.loads(cli(*words, "--json")[1])
    assert result["score"] <= result["bound"] < 1.1 * result["score"]
    assert f"more than {result['bound']}: this is within" in cli(*words)[1]


def test_a_team_file_gives_a_route_a_vehicle(cli, tmp_path):
    (tmp_path / "team").write_text("n 4\nm 2\ntmax 10\n0 0 0\n3 4 7\n3 -4 5\n6 0 0\n")
    result = json.loads(cli("solve", tmp_path / "team", "--planner", "nhrf", "--json")[1])
    assert (result["score"], sorted(result["routes"])) == (12, [[1, 2, 4], [1, 3, 4]])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--planner", "best"], "Choose from"),
        (["--time-limit", "0"], "time_limit_s"),
        (["--bound", "--bound-time", "nan"], "--bound-time"),
    ],
)
def test_bad_flags_are_named(cli, instance, words, cause):
    code, out, err = cli("solve", instance, *words)
    assert (code, out) == (2, "") and cause in err


def test_a_missing_file_is_bad_input(cli, tmp_path):
    code, _, err = cli("solve", tmp_path / "none.oplib")
    assert code == 2 and "none.oplib" in err


def test_a_budget_replaces_the_files_own(cli, instance):
    result = json.loads(cli("solve", instance, "--budget", 900, "--iterations", 20, "--json")[1])
    assert 700 < result["lengths"][0] <= 900


@pytest.fixture
def discs(tmp_path):
    """One disc lies across the straight way, one needs a bend, and one is out of reach."""
    path = tmp_path / "discs.ceop"
    path.write_text("0 0 0 0 0\n20 0 0 0 0\n2 0 0 1.5 1\n10 6 0 2 10\n10 -30 0 2 100\n")
    return path


@pytest.mark.parametrize(("budget", "score"), [(20.5, 1), (22.0, 11)])
def test_discs_are_won_by_touching_them_anywhere_along_a_leg(cli, discs, budget, score):
    code, out, _ = cli("solve", discs, "--budget", budget, "--iterations", 30, "--json")
    result = json.loads(out)
    points = result["points"]
    assert (code, result["score"], points[0], points[-1]) == (0, score, [0, 0], [20, 0])
    assert sum(math.dist(*leg) for leg in pairwise(points)) <= budget


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "holds no budget"),
        (["--budget", "nan"], "--budget is nan"),
        (["--budget", 19], "over the budget"),
        (["--budget", 30, "--bound"], "not for .ceop"),
    ],
)
def test_discs_need_a_budget_that_reaches_the_end(cli, discs, flags, cause):
    code, _, error = cli("solve", discs, *flags)
    assert code == 2 and cause in error
