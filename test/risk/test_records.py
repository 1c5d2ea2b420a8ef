import pytest

from firepatrol.core.errors import InputError
from firepatrol.risk.records import read_records
from firepatrol.risk.settings import RiskSettings
from geodata import RESAVED, written


def table(title, *cells):
    return f"lat,lon,{title}\n" + "".join(f"46.{n},-114.2,{cell}\n" for n, cell in enumerate(cells))


def read(tmp_path, content, **settings):
    notes = []
    settings = RiskSettings(fuel=["f.tif"], fires=written(tmp_path / "f.csv", content), **settings)
    return read_records(settings, None, notes).escaped.tolist(), " ".join(notes)


@pytest.mark.parametrize(
    ("title", "held", "escaped", "settings"),
    [
        ("held", "yes", "no", {}),
        ("Escaped", "0", "1.0", {}),
        ("IA_SUCCESS", "TRUE", "FALSE", {}),
        ("First attack", "Held", "Failed", {}),
        ("size_ha,held", "50,y", "0,n", {}),
        ("SIZE_HA", "2", "2.1", {}),
        ("Final size (ha)", "9", "11", {"escape_ha": 10}),
        ("GIS_ACRES", "4.9", "5", {}),
        ("burned area [km²]", "0.01", "0.03", {}),
        ("area_m2", "19000", "21000", {}),
        ("FIRE_SIZE,FIRE_SIZE_CLASS", "4.9,B", "5,B", {"size_unit": "acres"}),
        ("superficie", "1", "3", {"outcome_column": "Superficie", "size_unit": "ha"}),
    ],
)
def test_outcomes_as_services_record_them(tmp_path, title, held, escaped, settings):
    assert read(tmp_path, table(title, held, escaped), **settings) == ([False, True], "")


@pytest.mark.parametrize("save", RESAVED.values(), ids=RESAVED)
def test_records_however_they_were_saved(tmp_path, save):
    text = table("size_ha", 0.5, 2.5).replace(",", ";").replace(".", ",")
    assert read(tmp_path, save(text)) == ([False, True], "")


def test_repeats_and_unknown_sizes_are_left_out_and_counted(tmp_path):
    text = table("size_ha", 1, "", -999, 5)
    escaped, notes = read(tmp_path, text + text.splitlines()[-1])
    assert escaped == [False, True]
    assert "2 record(s)" in notes and "1 of the 5" in notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table("size", 1, 3), "does not state its unit"),
        (table("outcome", 1, 0), "line 2.*does not say whether"),
        (table("held", "yes", "perhaps"), "line 3.*'perhaps'"),
        (table("year", 2001), "--outcome-column"),
        (table("size_ha,total_acres", "1,2"), "--outcome-column"),
    ],
)
def test_an_outcome_in_doubt_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)
