from datetime import UTC, datetime

import pytest

from firepatrol.core.errors import InputError
from firepatrol.formats.gis.hotspots import read_hotspots
from firepatrol.geo.frame import Position
from firepatrol.site.hotspots import Hotspot, select_hotspots
from geodata import RESAVED, written

LAYOUTS = {
    "live VIIRS": (
        "latitude,longitude,bright_ti4,scan,track,acq_date,acq_time,satellite,confidence,version,"
        "bright_ti5,frp,daynight\n46.7,-114.2,330.5,0.4,0.4,2024-08-17,0805,N,high,2.0NRT,290,4.5,N\n"
    ),
    "archive VIIRS": (
        "latitude,longitude,brightness,scan,track,acq_date,acq_time,satellite,instrument,"
        "confidence,version,bright_t31,frp,daynight,type\n"
        "46.7,-114.2,330.5,0.4,0.4,2024-08-17,0805,N,VIIRS,h,2,290,4.5,N,0\n"
    ),
    "live MODIS": (
        "latitude,longitude,brightness,scan,track,acq_date,acq_time,satellite,confidence,version,"
        "bright_t31,frp,daynight\n46.7,-114.2,330.5,1,1,2024-08-17,0805,T,85,6.1NRT,290,4.5,N\n"
    ),
}
LIVE = LAYOUTS["live VIIRS"]
HABITS = {
    "a German spreadsheet": lambda t: (
        t.replace(",", ";").replace(".", ",").replace("2024-08-17;0805", "17.08.2024;805")
    ),
    "an American spreadsheet": lambda t: t.replace("2024-08-17,0805", "8/17/2024,8:05"),
    "a month's name": lambda t: t.replace("2024-08-17", "17 Aug 2024"),
    "upper case": str.upper,
    "a title": lambda t: "Fires of August\n\n" + t,
}
FIRE = Hotspot(Position(46.7, -114.2), datetime(2024, 8, 17, 8, 5, tzinfo=UTC), "high", 4.5)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_firms_layout(tmp_path, layout):
    assert read_hotspots(written(tmp_path / "f.csv", LAYOUTS[layout])) == (FIRE,)


@pytest.mark.parametrize("save", (RESAVED | HABITS).values(), ids=RESAVED | HABITS)
def test_hotspots_however_they_were_saved(tmp_path, save):
    assert read_hotspots(written(tmp_path / "f.csv", save(LIVE))) == (FIRE,)


def test_a_position_is_enough_and_a_quiet_day_is_no_error(tmp_path):
    assert read_hotspots(written(tmp_path / "f.csv", "lat,lon\n1,2\n")) == (
        Hotspot(Position(1, 2)),
    )
    assert read_hotspots(written(tmp_path / "f.csv", LIVE.partition("\n")[0])) == ()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2024-08-17", "8/7/2024", "day first or month first"),
        ("0805", "2565", "not a time of day"),
        ("high", "sure", "not low, nominal, high"),
        (",4.5,N", "", "11 values under 13 headings"),
    ],
)
def test_a_row_in_doubt_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"line 2.*{cause}"):
        read_hotspots(written(tmp_path / "f.csv", LIVE.replace(old, new)))


def test_old_and_doubtful_detections_are_skipped_and_counted(tmp_path):
    rows = ["18,0100,h", "16,2300,h", "18,0100,l", "18,0100,12", "18,0100,", "17,0000,n"]
    text = "lat,lon,acq_date,acq_time,confidence\n" + "".join(f"1,2,2024-08-{r}\n" for r in rows)
    found, now = (
        read_hotspots(written(tmp_path / "f.csv", text)),
        datetime(2024, 8, 18, 9, tzinfo=UTC),
    )
    chosen = select_hotspots(found, now)
    assert chosen[:3] == ((found[0], found[4], found[5]), 1, 2)
    assert "1 detection(s) older than 24 h and 2 detection(s) of low confidence" in chosen.remark
    assert select_hotspots(found, now, 0, "low") == (found, 0, 0, "")
