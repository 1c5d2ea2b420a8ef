import pytest
from hypothesis import given
from hypothesis import strategies as st

from firepatrol.geo.positions import BadPosition, parse_position


@pytest.mark.parametrize(
    "text",
    [
        "-33.5125,-70.25",
        " -33.5125 , -70.25 ",
        "-33.5125 -70.25",
        "(-33.5125, -70.25)",
        "−33.5125;−70.25",
        "-33,5125; -70,25",
        "-33,5125 -70,25",
        "-33,5125, -70,25",
        "-33,5125,-70,25",
        "33.5125S 70.25W",
        "s33.5125 w70.25",
        "33.5125° S, 70.25° W",
        "70.25W 33.5125S",
        "33°30'45\"S 70°15'0\"W",
        "33° 30′ 45″ S, 70° 15′ 00″ W",  # noqa: RUF001
        "33º30’45''S70º15’W",
        "S 33 30.75 W 70 15",
        "-33 30 45 -70 15 0",
        "33:30:45S,70:15:00W",
        "33d30m45sS 70d15m0sW",
        "333045S 0701500W",
        "33.5125 south 70.25 west",
        "lat: -33.5125, lon: -70.25",
        "Longitude=70.25W Latitude=33.5125S",
        "geo:-33.5125,-70.25",
        "－３３.５１２５，－７０.２５",  # noqa: RUF001
    ],
)
def test_one_place_however_it_is_typed(text):
    assert parse_position(text) == pytest.approx((-33.5125, -70.25), abs=1e-9)


def test_a_minus_before_zero_degrees_counts():
    assert parse_position("-0°30', -0°15'") == (-0.5, -0.25)


@given(st.floats(-90, 90), st.floats(-180, 180))
def test_decimals_survive(lat, lon):
    assert parse_position(f"{lat:.9f},{lon:.9f}") == pytest.approx((lat, lon), abs=1e-9)


@given(st.text("0123456789.,;- °'\"NSEWdms", max_size=30))
def test_any_text_is_on_the_globe_or_refused(text):
    try:
        lat, lon = parse_position(text)
    except BadPosition:
        return
    assert abs(lat) <= 90 and abs(lon) <= 180


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("-114.16622,46.71486", "swapped; latitude comes first: 46.71486,-114.16622"),
        ("714000,5175000", "not map coordinates"),
        ("46.7", "Cannot read"),
        ("", "Cannot read"),
        ("nan,nan", "Cannot read"),
        ("46.7,-114.2,1400", "Cannot read"),
        ("46.7 14.2 1400", "Cannot read"),
        ("46N 47N", "Cannot read"),
        ("-46.7N 114.2W", "Cannot read"),
        ("46°61'N 114°W", "Cannot read"),
        ("lon: 8.5, lat: 47.2, x", "Cannot read"),
    ],
)
def test_a_position_in_doubt_is_refused(text, cause):
    with pytest.raises(BadPosition, match=cause):
        parse_position(text)
