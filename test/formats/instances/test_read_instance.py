import csv

import numpy as np
import pytest

from firepatrol.formats.instances import BadInstance, read_instance
from firepatrol.routing.costs import leg_cost
from firepatrol.routing.problem import Trip

OPLIB = """NAME : three
COMMENT : Generation 2
TYPE : OP
DIMENSION : 3
COST_LIMIT : 20
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3.0e0 4.4
3 -6 8
NODE_SCORE_SECTION
1 1
2 10
3 20
DEPOT_SECTION
1
-1
EOF
"""
TEAM = "n 3\nm 2\ntmax 12.5\n0 0 0\n3 4.4 10\n6 0 0\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "instance").write_bytes(text.encode(encoding))
        return read_instance(tmp_path / "instance")

    return read


def legs(problem):
    return [leg_cost(problem.costs, a, b) for a, b in ((0, 1), (0, 2), (2, 1))]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (OPLIB, "utf-8"),
        (OPLIB.replace("\n", "\r\n"), "utf-8-sig"),
        (OPLIB, "utf-16"),
        (OPLIB.replace("three", "trés"), "cp1252"),
        (OPLIB.replace(" : ", ":").replace(" ", "\t").lower(), "utf-8"),
        (OPLIB.replace("1 1\n2 10\n", "2 10\n\n1 1\n").split("DEPOT")[0], "utf-8"),
    ],
    ids=["plain", "windows", "utf-16", "code page", "tabs", "unordered without a depot"],
)
def test_an_oplib_file(read, text, encoding):
    problem = read(text, encoding)
    assert problem.prizes.tolist() == [1, 10, 20]
    assert problem.trips == (Trip(0, 0, 20),)
    assert legs(problem) == [5, 10, 10]
    assert problem.score([np.array([0, 1, 0])]) == 11


def test_the_depot_may_be_any_node(read):
    assert read(OPLIB.replace("1\n-1", "3\n-1")).trips == (Trip(2, 2, 20),)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("CEIL_2D", [6, 10, 10]), ("ATT", [2, 4, 4]), ("MAN_2D", [7, 14, 13]), ("MAX_2D", [4, 8, 9])],
)
def test_tsplibs_other_distances(read, kind, expected):
    assert legs(read(OPLIB.replace("EUC_2D", kind))) == expected


def test_geographic_distances_are_in_degrees_and_minutes(read):
    text = OPLIB.replace("EUC_2D", "GEO").replace("3.0e0 4.4", "0 0.30").replace("-6 8", "0 10")
    assert legs(read(text)) == [56, 1114, 1058]  # 111.324 km a degree, plus 1, cut off


@pytest.mark.parametrize(
    ("layout", "values"),
    [
        ("FULL_MATRIX", "0 2 90\n2 0 3\n90 3 0"),
        ("UPPER_ROW", "2 90\n3"),
        ("LOWER_DIAG_ROW", "0 2 0 90 3 0"),
    ],
)
def test_listed_weights_hold_even_where_a_detour_is_cheaper(read, layout, values):
    listing = f"EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\nEDGE_WEIGHT_SECTION\n{values}"
    assert legs(read(OPLIB.replace("EUC_2D", listing))) == [2, 90, 3]


def test_a_team_file_runs_from_its_first_node_to_its_last(read):
    problem = read(TEAM)
    assert problem.trips == (Trip(0, 2, 12.5),) * 2
    assert legs(problem)[0] == pytest.approx(5.32541)


def test_a_file_headed_by_budget_and_paths_ends_at_its_second_node(read):
    assert read("15 1\n0 0 0\n6 0 0\n3 4 10\n").trips == (Trip(0, 1, 15),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("PK\3\4\0\0x", "not a text file"),
        ("hello", "line 1"),
        (OPLIB.replace("COST_LIMIT : 20\n", ""), "no COST_LIMIT"),
        (OPLIB.replace(": 20", ": -20"), "not below 0"),
        (OPLIB.split("NODE_SCORE")[0], "no NODE_SCORE_SECTION"),
        (OPLIB.replace("3 -6 8\n", ""), "lists 2 nodes"),
        (OPLIB.replace("3 -6", "2 -6"), "each once"),
        (OPLIB.replace("4.4", "4,4"), "line 9.*point for decimals"),
        (OPLIB.replace("4.4", "nan"), "line 9"),
        (OPLIB.replace("2 10", "2 -10"), "negative score"),
        (OPLIB.replace("EUC_2D", "XRAY1"), "must be EUC_2D"),
        (OPLIB.replace("1\n-1", "4\n-1"), "one depot"),
        (TEAM.replace("n 3", "n 4"), "3 nodes follow"),
        (TEAM.replace("m 2\n", ""), "lacks m"),
        (TEAM.replace("m 2", "m 0"), "whole number from 1"),
    ],
    ids=lambda value: value if len(value) < 30 and "\0" not in value else "file",
)
def test_a_faulty_file_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(BadInstance, match=cause):
        read(text)


def test_every_benchmark_file_agrees_with_its_table(data):
    def rows(path):
        return list(csv.DictReader((data / path).read_text().splitlines()))

    for row in rows("oplib/best.csv"):
        problem = read_instance(data / "oplib" / f"{row['instance']}.oplib")
        assert len(problem.prizes) == int(row["nodes"])
        assert problem.trips == (Trip(0, 0, int(row["cost_limit"])),)
    for row in rows("grids/reference.csv"):
        problem = read_instance(data / "grids" / f"{row['instance']}.oplib")
        assert len(problem.targets) == int(row["targets"])
        assert problem.prizes.sum() == int(row["total_risk"])
    for row in rows("top/best.csv"):
        problem = read_instance(data / "top" / f"{row['instance']}.txt")
        assert len(problem.trips) == int(row["instance"].split(".")[1])
