"""Describe tables, settings, profiles and benchmark instances."""

from collections import Counter
from datetime import UTC, datetime

import numpy as np
import shapely
from pydantic import BaseModel

from firepatrol.app.inspect.description import Description, range_text
from firepatrol.config.settings_file import load_camera, load_profile, load_settings
from firepatrol.core.reading import read_yaml
from firepatrol.core.table import BadTable, Table, plain, read_table
from firepatrol.formats.gis.hotspots import read_hotspots
from firepatrol.formats.gis.points import COORDINATE_NAMES, read_points
from firepatrol.formats.gis.risk_points import risk_column
from firepatrol.formats.instances import CloseEnough, read_benchmark
from firepatrol.mission.camera import Camera
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.risk.fuel import read_fuel_table
from firepatrol.risk.records import read_records
from firepatrol.risk.settings import RiskSettings
from firepatrol.site.hotspots import select_hotspots
from firepatrol.site.overlay import MapFeature
from firepatrol.site.settings import SiteSettings

_MOST_DRAWN = 2000
_HOTSPOT_COLUMNS = {"acqdate", "confidence", "frp", "brightness", "brightti4"}


def is_table(about: Description) -> bool:
    try:
        read_table(
            about.path, lambda names: len(COORDINATE_NAMES & {*names}) > 1 or "hazard" in names, ""
        )
    except BadTable:
        return False
    return True


def describe_table(about: Description, settings: SiteSettings) -> None:
    about.kind = "a table"
    try:
        table, latlon = read_points(about.path, settings.crs)
    except BadTable as error:
        try:
            fuels = read_fuel_table(about.path)
        except BadTable:
            raise error from None
        about.kind = "a fuel table"
        about.facts += [
            f"{code}: {f'{f.name} hazard {f.hazard:g}'.strip()}" for code, f in fuels.items()
        ]
        return
    about.facts.append(f"{len(latlon)} rows under: {table.titles}")
    about.place(latlon)
    if len(latlon):
        some = latlon[:: len(latlon) // _MOST_DRAWN + 1, ::-1]
        about.shapes.append(MapFeature(about.path.name, shapely.MultiPoint(some)))
    if _HOTSPOT_COLUMNS & set(map(plain, table.header)):
        _hotspots(about, settings)
    elif not (_fire_records(about, settings) or _risk_points(about, table, settings)):
        about.kind = "positions, usable as hotspots"


def _hotspots(about: Description, settings: SiteSettings) -> None:
    about.kind = "fire detections"
    found = read_hotspots(about.path, settings.crs)
    if times := [one.time for one in found if one.time]:
        about.facts.append(
            f"Seen from {min(times):%Y-%m-%d %H:%M} to {max(times):%Y-%m-%d %H:%M} UTC"
        )
    counts = Counter(one.confidence or "not stated" for one in found)
    about.facts.append(f"Confidence: {', '.join(f'{n} {level}' for level, n in counts.items())}")
    chosen = select_hotspots(found, datetime.now(UTC))
    about.facts.append(
        f"With the default limits, {len(chosen.kept)} would count now. {chosen.remark}".strip()
    )


def _fire_records(about: Description, settings: SiteSettings) -> bool:
    asked = RiskSettings(fuel=(about.path,), fires=about.path)
    try:
        records = read_records(asked, settings.crs, about.warnings)
    except BadTable as error:
        if "--outcome-column" in str(error):
            return False
        raise
    about.kind = "fire records"
    about.facts.append(
        f"{records.escaped.sum()} of {len(records.escaped)} fires escaped ({records.rule})"
    )
    return True


def _risk_points(about: Description, table: Table, settings: SiteSettings) -> bool:
    try:
        column = risk_column(table, settings, about.warnings)
    except BadTable:
        return False
    values = table.numbers(column)
    if np.isnan(values).all():
        return False
    about.kind = "risk points"
    about.facts.append(f"Risk, from {table.header[column]!r}: {range_text(values, 'g')}")
    return True


def describe_settings(about: Description) -> None:
    """Settings, a vehicle profile or a camera profile: whichever knows most of the keys."""
    document, path = read_yaml(about.path), about.path.absolute()
    keys = set(document if isinstance(document, dict) else ()) - {"format_version"}
    vehicle, camera = (len(keys & model.model_fields.keys()) for model in (VehicleProfile, Camera))
    if camera > vehicle:
        about.kind = "a camera profile"
        found = load_camera(path)
        assert found
        about.facts += [f"It sees {found.reach_m:.0f} m", *_stated(found)]
    elif vehicle:
        about.kind = "a vehicle profile"
        profile = load_profile(path)
        about.facts += [f"Range: {profile.range_m / 1000:.1f} km with the reserve left over"]
        about.facts += _stated(profile)
    else:
        about.kind = "settings"
        settings = load_settings(path)
        for name, section in settings:
            usual = type(section)().model_dump(mode="json")
            given = section.model_dump(mode="json")
            about.facts += [f"{name}.{k}: {v}" for k, v in given.items() if v != usual[k]]
        about.facts.append("Every other setting has its default")


def _stated(profile: BaseModel) -> list[str]:
    given = profile.model_dump(mode="json", exclude_none=True, exclude={"format_version"})
    return [
        f"{key}: {value}{'' if key in profile.model_fields_set else ' (default)'}"
        for key, value in given.items()
        if key != "range_km"
    ]


def describe_instance(about: Description) -> None:
    about.kind = "a benchmark instance"
    found = read_benchmark(about.path)
    if isinstance(found, CloseEnough):
        about.facts += [
            f"{len(found.radii)} discs, of radius {range_text(found.radii, 'g')}",
            "It holds no budget: give `solve` one with --budget",
        ]
    else:
        budgets = ", ".join(f"{trip.budget:g}" for trip in found.trips)
        about.facts.append(f"{len(found.prizes)} nodes; {len(found.trips)} route(s) of {budgets}")
    about.facts.append(
        f"Prizes: {found.prizes.sum():g} in all. Its coordinates are not on the globe"
    )
