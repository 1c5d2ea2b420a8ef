import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firepatrol.formats.instances import BadInstance, read_benchmark, read_instance
from firepatrol.formats.instances.ceop import MOST_DISCS
from firepatrol.formats.instances.lines import MAX_BYTES, MOST_LINES

ENDS = "0 0 0 0 0\n10 1 0 0 0\n"
CEOP = ENDS + "5 3 0 2 12\n5 -30 7 1.5 4\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("ceop") / "discs.ceop"

    def from_text(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_benchmark(path)

    return from_text


def test_the_first_two_rows_are_the_ends(read):
    found = [part.tolist() for part in read(CEOP + "\n//Depot is 0, 0\n")]
    assert found == [[0, 0], [10, 1], [[5, 3], [5, -30]], [2, 1.5], [12, 4]]


def test_it_is_known_by_its_five_columns_under_any_name(tmp_path):
    (path := tmp_path / "discs.txt").write_text(CEOP)
    assert read_benchmark(path).prizes.tolist() == [12, 4]
    with pytest.raises(BadInstance, match="lists discs"):
        read_instance(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ENDS, "no disc"),
        (CEOP.replace(" 12", ""), "line 3.*the radius and the prize"),
        (CEOP.replace("1.5", "1,5"), "line 4.*point for decimals"),
        (CEOP.replace("2 12", "-2 12"), "line 3.*not below 0"),
        (CEOP.removeprefix("0 0 0 0 0\n"), "line 2.*the start and the end"),
        (ENDS + "1 1 0 1 1\n" * (MOST_DISCS + 1), f"at most {MOST_DISCS}"),
        (CEOP + "\n" * MOST_LINES, f"more than {MOST_LINES} lines"),
    ],
    ids=range(7),
)
def test_a_faulty_file_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(BadInstance, match=cause):
        read(text)


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(path := tmp_path / "huge.ceop", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(BadInstance, match="the limit is 50 MB"):
        read_benchmark(path)


places, amounts = st.floats(-1e9, 1e9), st.floats(0, 1e9)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(places, places, places, amounts, amounts), min_size=1, max_size=5),
    st.sampled_from([" ", "\t", ";", "  "]),
    st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_discs_come_back_exactly(read, rows, gap, ending, encoding):
    text = ENDS + "".join(gap.join(map(repr, row)) + ending for row in rows)
    found = read(text, encoding)
    assert np.c_[found.centres, found.radii, found.prizes].tolist() == [
        [x, y, radius, prize] for x, y, _, radius, prize in rows
    ]


@settings(max_examples=100)
@given(st.integers(0, len(CEOP) - 1), st.text("0-.,;eE\n nai#", max_size=3))
def test_a_damaged_file_is_refused_or_is_sound(read, place, typed):
    try:
        found = read(CEOP[:place] + typed + CEOP[place + 1 :])
    except BadInstance as error:
        assert "discs.ceop" in str(error)
    else:
        assert all(np.isfinite(part).all() for part in found)
        assert found.radii.min() >= 0 and found.prizes.min() >= 0
