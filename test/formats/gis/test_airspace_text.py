"""OpenAir, and the fences of Mission Planner."""

import math

import pytest
import shapely

from firepatrol.core.errors import InputError
from geodata import BASE, RESAVED, at, ring
from zone_files import A, B, assert_the_two, barred, outlines, radius_of, read, said

NM = 1852


def dms(east, north, form="{}:{:02d}:{:05.2f} {}"):
    words = []
    for degrees, letters in zip(at(east, north), ("NS", "EW"), strict=True):
        minutes, seconds = divmod(abs(degrees) * 3600, 60)
        words.append(form.format(*divmod(int(minutes), 60), seconds, letters[int(degrees < 0)]))
    return " ".join(words)


def block(*lines, lower="GND"):
    return "\n".join(["AC R", "AN Range *7", f"AL {lower}", "AH FL 65", *lines, ""])


def square(east, north):
    corners = ((-100, -100), (100, -100), (100, 100), (-100, 100))
    return block(*(f"DP {dms(east + x, north + y)}" for x, y in corners))


SQUARES = "* made for a test\n" + square(500, 0) + "\n" + square(-500, 300)
CENTRE = f"V X={dms(0, 0)}"
HABITS = {
    "lower case": str.lower,
    "tabs": lambda text: text.replace(" ", "\t"),
    "letters attached": lambda text: text.replace(" N", "N").replace(" W", "W"),
    "comments": lambda text: text.replace(" W\n", " W * a corner\n"),
    "pens and radios": lambda text: text.replace("AH", "SP 0,1,0,0,255\nAF 123.500\nAY R\nAH"),
}


@pytest.mark.parametrize("save", (RESAVED | HABITS).values(), ids=RESAVED | HABITS)
def test_openair_however_it_was_saved(tmp_path, save):
    site = read(tmp_path, save(SQUARES))
    assert_the_two(site)
    assert (site.zones[0].name.lower(), site.warnings) == ("range *7", ())


@pytest.mark.parametrize(
    "centre",
    [
        "46:42:00 N 114:12:00 W",
        "46:41:60N,114:11:60.W",
        "46:41.99999 N 114:12.0 W",
        "46.7 N 114.2 W",
    ],
)
def test_an_openair_circle_is_in_nautical_miles(tmp_path, centre):
    assert 926 <= radius_of(read(tmp_path, block(f"V X = {centre}", "DC 0.5"))) < 928


@pytest.mark.parametrize("arc", ["DA 1, 0, 90", f"DB {dms(0, NM)}, {dms(NM, 0)}"])
@pytest.mark.parametrize(("turn", "share"), [("", 0.25), ("V D=+", 0.25), ("V D=-", 0.75)])
def test_an_arc_turns_the_way_it_is_told(tmp_path, arc, turn, share):
    site = read(tmp_path, block(f"DP {dms(0, 0)}", CENTRE, turn, arc))
    assert outlines(site)[0].area == pytest.approx(share * math.pi * NM**2, rel=0.002)
    assert barred(site, 900, 900) == (share == 0.25)


def test_each_airspace_begins_clockwise(tmp_path):
    sector = f"DP {dms(0, 0)}", "DA 1,0,90"
    site = read(tmp_path, block(CENTRE, "V D=-", *sector) + block(CENTRE, *sector))
    assert shapely.area(outlines(site)) / (math.pi * NM**2) == pytest.approx([0.75, 0.25], 0.01)


def test_an_airway_has_its_width(tmp_path):
    site = read(tmp_path, block("V W=0.5", f"DY {dms(-900, 0)}", f"DY {dms(900, 0)}"))
    assert barred(site, 0, 460) and not barred(site, 0, 480)


@pytest.mark.parametrize(
    ("lower", "floor_m"),
    [("1000ft AGL", 304.8), ("1000F GND", 304.8), ("1000 ASFC", 304.8), ("300M SFC", 300)],
)
def test_an_openair_floor_is_in_feet_unless_it_says_otherwise(tmp_path, lower, floor_m):
    (zone,) = read(tmp_path, block(CENTRE, "DC 1", lower=lower)).zones
    assert zone.floor == (pytest.approx(floor_m), True)


def test_a_flight_information_region_closes_nothing(tmp_path):
    site = read(tmp_path, block("AY FIR", CENTRE, "DC 50") + SQUARES + "made by hand\n")
    assert_the_two(site)
    assert "no restriction" in said(site) and "not OpenAir" in said(site)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("DC 1", "no V X="),
        ("DP 46:42:00 114:12:00", "1 position"),
        ("DP 46:72:00 N 114:12:00 W", "out of range"),
        ("DP46:42:00 N 114:12:00 W", "a space must follow"),
        ("PD 46:42:00 N 114:12:00 W", "no record"),
        ("V D=left", "V must set"),
        ("AL 500ft AGL", "second AL"),
    ],
)
def test_a_faulty_openair_line_is_refused_by_its_number(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"line 5: .*{cause}"):
        read(tmp_path, block(line) + SQUARES)


def fence(*items):
    """Each item is a command, its first parameter and a [longitude, latitude]."""
    rows = [(16, 0, BASE[::-1]), *items]
    return "QGC WPL 110\n" + "".join(
        f"{n}\t0\t3\t{command}\t{size}\t0\t0\t0\t{lat}\t{lon}\t0\t1\n"
        for n, (command, size, (lon, lat)) in enumerate(rows)
    )


def corners(command, points):
    return [(command, 4, point) for point in points[:4]]


@pytest.mark.parametrize("flag", ["no_fly", "keep_in"])
def test_a_fence_list_says_which_side_to_stay_on(tmp_path, flag):
    items = [(5000, 0, BASE[::-1]), *corners(5001, ring(0, 0, 1000))]
    items += [*corners(5002, A), *corners(5002, B), (5004, 80, at(0, -500)[::-1])]
    site = read(tmp_path, fence(*items), flag=flag)
    assert all(barred(site, *place) for place in ((500, 0), (-500, 300), (70, -500), (1010, 0)))
    assert not any(barred(site, *place) for place in ((0, 150), (90, -500), (990, 0)))


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        (corners(5002, A)[:3], r"3 corner\(s\) state a polygon of 4"),
        ([(5004, 0, A[0])], "no radius"),
        ([(16, 0, A[0])], "may be a mission"),
    ],
)
def test_a_faulty_fence_list_is_refused(tmp_path, items, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        read(tmp_path, fence(*items))


def test_a_fen_begins_with_its_return_point_and_a_poly_does_not(tmp_path):
    def saved(points):
        return "#saved by Mission Planner\n" + "".join(f"{lat} {lon}\n" for lon, lat in points)

    for name in ("a.fen", "fence.txt"):
        (zone,) = read(tmp_path, saved([at(520, 10)[::-1], *A]), name).zones
        assert zone.keep_in and zone.shape.equals(shapely.Polygon(A))
    (zone,) = read(tmp_path, saved(A), "a.poly").zones
    assert not zone.keep_in and zone.shape.equals(shapely.Polygon(A))
