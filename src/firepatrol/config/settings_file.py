"""Read the one YAML file that serves the command line and ROS, and vehicle and camera profiles."""

import difflib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from firepatrol.config.settings import Settings
from firepatrol.core.errors import InputError
from firepatrol.core.format_version import require_known_version
from firepatrol.core.reading import read_yaml
from firepatrol.core.resources import share
from firepatrol.mission.camera import Camera
from firepatrol.mission.vehicle import VehicleProfile

Model = TypeVar("Model", bound=BaseModel)
FORMAT_VERSION = 1
_RIVALS = {
    "vehicle.range_km": ("vehicle.battery_wh", "vehicle.cruise_power_w"),
    "search.iterations": ("search.time_limit_s",),
    "search.time_limit_s": ("search.iterations",),
}
_PROFILE_KEYS = ("profiles", "cameras")
_ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service")


class BadSetting(InputError):
    """A setting is unknown, or its value cannot be used."""

    code = "BAD_SETTING"


def load_settings(
    path: Path | None = None, overrides: Mapping[str, Mapping[str, Any]] | None = None
) -> Settings:
    """The file's settings with the overrides on top. None, "" and [] all mean unset."""
    stored: dict[str, Any] = {}
    if path is not None:
        path = Path(path)
        stored = _dotted(_parameters(read_yaml(path), path), path.parent, f"{path}: ")
    sections: dict[str, dict[str, Any]] = {}
    for dotted, value in overruled(stored, _dotted(overrides or {}, None, "")).items():
        name, _, key = dotted.partition(".")
        sections.setdefault(name, {})[key] = value
    return _validated(Settings, sections, "")


def overruled(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Values by `section.key`. A change also replaces the other way of saying the same thing."""
    gone = {rival for name in changes for rival in _RIVALS.get(name, ())}
    return {name: value for name, value in values.items() if name not in gone} | dict(changes)


def load_profile(name_or_path: str | Path) -> VehicleProfile:
    """A vehicle profile from a file, or by its name in config/vehicles."""
    return _profile(VehicleProfile, "vehicle", name_or_path)


def load_camera(name_or_path: str | Path) -> Camera | None:
    """A camera profile from a file, or by its name in config/cameras. The name `none` is none."""
    return None if name_or_path == "none" else _profile(Camera, "camera", name_or_path)


def _profile(model: type[Model], kind: str, name_or_path: str | Path) -> Model:
    path = Path(name_or_path)
    if _is_profile_name(name_or_path):
        known = {file.stem: file for file in share(f"config/{kind}s").glob("*.yaml")}
        if path.name not in known:
            raise BadSetting(
                f"There is no {kind} profile {path.name!r}. "
                f"Choose from {', '.join(sorted(known))}, or name a .yaml file."
            )
        path = known[path.name]
    where = f"{path}: "
    values = {"name": path.stem} | _unversioned(_mapping(read_yaml(path), where), where)
    return section_from(model, values, where)


def section_from(model: type[Model], values: dict[str, Any], where: str = "") -> Model:
    """Settings outside the file's sections, read and refused in the same way."""
    return _validated(model, _fields(model, values, None, where, ""), where)


def _is_profile_name(text: str | Path) -> bool:
    return Path(text).name == str(text) and not Path(text).suffix


def _parameters(document: Any, path: Path) -> dict[str, Any]:
    """The settings inside ROS's `/**: ros__parameters:` wrapping, which may be left out."""
    top = _mapping(document, f"{path}: ")
    if not any(isinstance(node, dict) and "ros__parameters" in node for node in top.values()):
        return top
    if list(top) != ["/**"] or len(top["/**"]) > 1:
        raise BadSetting(
            f"{path}: put every setting under `/**:` and `ros__parameters:`, "
            "so that all nodes and the command line see the same."
        )
    return _mapping(top["/**"]["ros__parameters"], f"{path}: ")


def _mapping(value: Any, where: str) -> dict[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise BadSetting(f"{where}expected lines of `name: value`, with a space after the colon.")
    return {str(key): item for key, item in (value or {}).items()}


def _unversioned(given: Mapping[str, Any], where: str) -> dict[str, Any]:
    values = dict(given)
    version = values.pop("format_version", FORMAT_VERSION)
    require_known_version(
        version, FORMAT_VERSION, where.removesuffix(": ") or "Settings", BadSetting
    )
    return values


def _dotted(given: Mapping[str, Any], folder: Path | None, where: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for dotted, value in _unversioned(given, where).items():
        name, _, key = dotted.partition(".")  # ROS also takes `site.dem: ...`
        if name in _ROS_OWN:
            continue
        if name not in Settings.model_fields:
            raise _unknown(name, [*Settings.model_fields, *_all_keys()], where)
        values = {key: value} if key else _mapping(value, f"{where}in {name}, ")
        model: Any = Settings.model_fields[name].annotation
        for key, item in _fields(model, values, folder, where, f"{name}.").items():
            if f"{name}.{key}" in found:
                raise BadSetting(f"{where}{name}.{key} is given twice. Keep one.")
            found[f"{name}.{key}"] = item
    return found


def _fields(
    model: type[BaseModel], given: dict[str, Any], folder: Path | None, where: str, prefix: str
) -> dict[str, Any]:
    values = {}
    for key, value in given.items():
        if key not in model.model_fields:
            raise _unknown(prefix + key, _all_keys() if prefix else model.model_fields, where)
        field = model.model_fields[key]
        several = get_origin(field.annotation) is tuple
        # A Position is a tuple too, but a single value.
        listed = list(value) if several and type(value) in (list, tuple) else [value]
        listed = [item for item in listed if item is not None and item != ""]
        # ROS has no null, so 0 means unset where 0 itself is not allowed. Flags mean what they say.
        if not listed or (folder and listed == [0] and _forbids_zero(field)):
            continue
        if bool not in (field.annotation, *get_args(field.annotation)) and type(value) is bool:
            raise BadSetting(f"{where}{prefix}{key} is not a yes-or-no setting. Give a value.")
        if isinstance(value, str) and value.lower() in _choices(field.annotation):
            listed = [value.lower()]
        if Path in get_args(field.annotation) or key in _PROFILE_KEYS:
            listed = [_located(item, folder, key in _PROFILE_KEYS) for item in listed]
        values[key] = listed if several else listed[0]
    return values


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for member in get_args(annotation) for choice in _choices(member)]


def _forbids_zero(field: Any) -> bool:
    return field.default is None and any(
        getattr(bound, "gt", -1) >= 0 or getattr(bound, "ge", 0) > 0 for bound in field.metadata
    )


def _located(item: Any, folder: Path | None, may_be_name: bool) -> Any:
    if not isinstance(item, str | Path):
        return item
    if may_be_name and _is_profile_name(item):
        return str(item)
    return os.path.join(folder or "", os.path.expanduser(item))


def _all_keys() -> list[str]:
    models: dict[str, Any] = {name: f.annotation for name, f in Settings.model_fields.items()}
    return [f"{name}.{key}" for name, model in models.items() for key in model.model_fields]


def _unknown(key: str, known: Iterable[str], where: str) -> BadSetting:
    def likeness(other: str) -> float:
        whole, last = (
            difflib.SequenceMatcher(None, a.lower()[:100], b).ratio()
            for a, b in ((key, other), (key.rpartition(".")[2], other.rpartition(".")[2]))
        )
        return whole + 2 * last

    return BadSetting(f"{where}unknown setting {key!r}. Did you mean {max(known, key=likeness)!r}?")


def _validated(model: type[Model], values: dict[str, Any], where: str) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = []
        for fault in error.errors()[:5]:
            name = ".".join(part for part in fault["loc"] if isinstance(part, str))
            text = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            plain = isinstance(fault["input"], str | int | float)
            got = f" is {fault['input']!r:.60}" if plain else ""
            faults.append(f"{name}{got}: {text}" if name else text)
        raise BadSetting(f"{where}Bad setting {'; '.join(faults)}.") from None
