"""From an aircraft's logs to its vehicle profile, with an account of the fit."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import yaml

from firepatrol.analysis.calibration import Calibration, NothingToCalibrate, calibrate
from firepatrol.config.settings_file import FORMAT_VERSION
from firepatrol.core.output import protect_inputs, write_atomic
from firepatrol.core.progress import Progress, silent
from firepatrol.formats.logs import read_log
from firepatrol.mission.vehicle import VehicleProfile

_WORDS = {
    "cruise_m_s": ("Cruise speed", "m/s"),
    "climb_m_s": ("Climb rate", "m/s"),
    "descent_m_s": ("Descent rate", "m/s"),
    "acceleration_m_s2": ("Acceleration", "m/s²"),
    "cruise_power_w": ("Cruise power", "W"),
    "hover_share": ("Hover power", "of cruise power"),
    "climb_cost": ("Cost of climbing", "m of cruise a metre"),
    "battery_wh": ("Usable capacity", "Wh"),
}
LONG_ERROR = -0.05  # a flight that drew this much more than predicted is named


def write_calibrated_profile(
    logs: Sequence[Path],
    out: Path,
    vehicle: VehicleProfile | None = None,
    battery_wh: float | None = None,
    progress: Progress = silent,
) -> str:
    """Returns the account. `vehicle` gives what the logs cannot, and nothing else gives a range."""
    protect_inputs([out], logs)
    once = {log.resolve(): log for log in logs}.values()
    tracks = [track for log in once for track in read_log(log, progress)]
    progress("Fitting", 0)
    result = calibrate(tracks, vehicle or VehicleProfile(), battery_wh)
    if vehicle is None and not result.gives_range:
        if reason := result.unsettled.get("cruise_power_w"):
            cure = "Give logs of longer flights with a current sensor"
        else:
            reason, cure = result.unsettled["battery_wh"], "Give --battery-wh"
        raise NothingToCalibrate(
            f"The logs do not tell the range, because {reason}. Nothing was written. {cure}, or "
            "state the range yourself with --range-km or --vehicle, and the rest will be fitted."
        )
    profile = result.applied_to(vehicle or VehicleProfile()).but(name=out.stem)
    lines = _account(result, profile)
    if simulators := sorted({track.simulated for track in tracks if track.simulated}):
        lines.insert(1, f"Logs from {' and '.join(simulators)} say nothing of a real aircraft.")
    left_out = {"range_km"} if result.gives_range else None
    fields = {"format_version": FORMAT_VERSION} | profile.model_dump(
        exclude=left_out, exclude_none=True
    )
    comments = "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in lines)
    write_atomic(out, comments + yaml.safe_dump(fields, sort_keys=False, allow_unicode=True))
    return "\n".join(lines)


def _account(result: Calibration, profile: VehicleProfile) -> list[str]:
    lines = [f"Calibrated from {result.flights} flight(s)."]
    for name, (label, unit) in _WORDS.items():
        if name in result.figures:
            text = f"{result.figures[name]:g} {unit}"
            if name == "hover_share" and (watts := result.figures.get("cruise_power_w")):
                text = f"{watts * profile.hover_share:.0f} W, {text}"
            elif name == "acceleration_m_s2":
                text += f", from {result.stop_s:.1f} s lost at each stop"
        else:
            kept = getattr(profile, name)
            text = f"NOT SETTLED: {result.unsettled[name]}" + (
                f"; kept {kept:g}" if kept is not None else ""
            )
        lines.append(f"  {label:<17} {text}")
    source = "from these figures" if result.gives_range else "AS YOU STATED, not from the logs"
    lines.append(
        f"Range: {profile.range_m / 1000:.1f} km with {profile.reserve:.0%} left over, {source}."
    )
    if not result.errors:
        return [*lines, "The error is unknown: that takes at least two flights with current."]
    errors = np.array([error for _, error in result.errors])
    lines.append(
        f"Energy of {len(errors)} flights, each left out of the fit: {np.abs(errors).mean():.1%} "
        f"off on average, from {errors.min():+.1%} to {errors.max():+.1%}. Under 0, the flight "
        "drew more than predicted."
    )
    if (worst := result.errors[errors.argmin()])[1] < LONG_ERROR:
        lines.append(
            f"{worst[0]} drew {1 / (1 + worst[1]) - 1:.0%} more. Check its payload and weather, "
            "or raise the reserve."
        )
    return lines
