import io
import os
import zipfile

import pytest

from firepatrol.core import reading
from firepatrol.core.reading import FileTooLarge, UnreadableFile
from geodata import RESAVED, listener, written


@pytest.mark.parametrize("save", RESAVED.values(), ids=RESAVED)
def test_text_however_it_was_saved(tmp_path, save):
    text = "name,risk\nCrête – forêt,1\n"
    assert reading.read_text(written(tmp_path / "a", save(text))).strip() == text.strip()


NAMES = {
    "cp1251": "Заповедник|Аэродром Южный|Лес|ЛЭП 110 кВ|ПОЛИГОН|Київська область",
    "shift_jis": "飛行禁止区域|送電線|ヘリポート|富士山の北側|空港|採石場",
    "euc_kr": "비행금지구역|송전선|설악산 국립공원|채석장|김포공항|헬기장",
    "gb18030": "泸山|禁飞区|西昌青山机场|纬度,经度,风险|采石场|高压线",
    "cp1252": "Crête – forêt|Länge|46°42'|Peñón|Größe Süd|Île|Estação|Hyvinkää|Äänekoski",
}


@pytest.mark.parametrize(
    ("name", "page"), [(name, page) for page, names in NAMES.items() for name in names.split("|")]
)
def test_one_short_name_in_a_code_page_is_enough(name, page):
    text = f'{{"name": "{name}", "coordinates": [[-114.2, 46.7]]}}'
    assert reading.decode(text.encode(page), "a") == text


def test_a_stray_byte_spoils_only_itself():
    assert reading.decode("Crête, forêt".encode() + b"\xff", "a") == "Crête, forêt\ufffd"


def test_xml_may_declare_its_code_page(tmp_path):
    text = '<?xml version="1.0" encoding="windows-1251"?><a xmlns="urn:x"><b>Лес</b></a>'
    assert reading.read_xml(written(tmp_path / "a", text.encode("cp1251"))).findtext("b") == "Лес"


def test_what_is_no_text_file_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path, cause in {
        tmp_path / "missing": "No such file",
        tmp_path: "folder",
        tmp_path / "pipe": "device",
        written(tmp_path / "empty", ""): "empty",
        written(tmp_path / "binary", bytes(range(256))): "not a text file",
    }.items():
        with pytest.raises(UnreadableFile, match=cause):
            reading.read_text(path)


def test_a_file_past_the_limit_is_not_read(tmp_path):
    os.truncate(written(tmp_path / "a", "x"), reading.MAX_BYTES + 1)
    with pytest.raises(FileTooLarge, match="the limit is 100 MB"):
        reading.read_text(tmp_path / "a")


@pytest.mark.parametrize(
    ("read", "opening", "closing"),
    [
        (reading.read_json, "[", "]"),
        (reading.read_yaml, "[", "]"),
        (reading.read_xml, "<a>", "</a>"),
    ],
)
def test_nesting_has_a_limit(tmp_path, read, opening, closing):
    def nested(depth):
        return read(written(tmp_path / "a", opening * depth + closing * depth))

    assert len(nested(reading.MAX_DEPTH)) == 1
    for depth in (reading.MAX_DEPTH + 1, 100_000):
        with pytest.raises(FileTooLarge, match="levels deep"):
            nested(depth)


def test_xml_entities_are_refused_and_nothing_is_fetched(tmp_path):
    with listener() as (url, callers):
        for entity in ('"lol"', f'SYSTEM "{url}"'):
            with pytest.raises(UnreadableFile, match="entities"):
                reading.parse_xml(f"<!DOCTYPE a [<!ENTITY e {entity}>]><a>&e;</a>", "a.kml")
        assert reading.parse_xml(f'<!DOCTYPE a SYSTEM "{url}"><a/>', "a.kml").tag == "a"
    assert not callers


def test_an_archive_may_not_expand_past_the_limit(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", " " * 2_000_000)
        archive.writestr("small.txt", "hello")
    path = written(tmp_path / "a.kmz", packed.getvalue())
    assert reading.read_archive(path, (".txt",), 1_000_000) == {"small.txt": b"hello"}
    with pytest.raises(FileTooLarge, match="expands"):
        reading.read_archive(path, (".kml",), 1_000_000)
    understated = packed.getvalue().replace(*(n.to_bytes(4, "little") for n in (2_000_000, 10)))
    with pytest.raises(UnreadableFile, match="Cannot unpack"):
        reading.read_archive(written(path, understated), (".kml",), 1_000_000)


def test_a_key_given_twice_is_refused(tmp_path):
    with pytest.raises(UnreadableFile, match="twice"):
        reading.parse_json('{"a": 1, "a": 2}', "a.json")
    with pytest.raises(UnreadableFile, match=r"line 2.*twice"):
        reading.read_yaml(written(tmp_path / "a", "a: 1\na: 2\n"))


def test_yaml_has_no_octal_no_aliases_and_no_objects(tmp_path):
    assert reading.read_yaml(written(tmp_path / "a", "a: 045\nb: 1:30")) == {"a": 45, "b": "1:30"}
    for text in ("a: &x [1]\nb: *x", "a: !!python/name:os.getcwd"):
        with pytest.raises(UnreadableFile, match="not valid YAML"):
            reading.read_yaml(written(tmp_path / "a", text))
