"""What the vehicle's own failsafes would do on a mission, and the parameters that mend them."""

import math
from dataclasses import dataclass, replace

from firepatrol.autopilot.failsafes import Parameters, listed
from firepatrol.autopilot.firmware import Firmware
from firepatrol.core.progress import Progress
from firepatrol.flight.errors import UnsafeFailsafes
from firepatrol.flight.rules import FlightRules
from firepatrol.mavlink.errors import LinkError, TransferFailed
from firepatrol.mavlink.parameters import read_parameters, write_parameter
from firepatrol.mavlink.session import Session, Steps
from firepatrol.mavlink.transfers import download
from firepatrol.mavlink.wire import Kind, rally_of
from firepatrol.mission.items import Mission
from firepatrol.safety.check import Verdict
from firepatrol.safety.failsafes import Aircraft

RETURN_ALTITUDES = ("RTL_RETURN_ALT", "RTL_ALT")
_NO_RALLY = "The vehicle did not tell its rally points, so where a Return would go is not known."


@dataclass(frozen=True)
class Reading:
    """A vehicle's failsafe parameters and rally points."""

    aircraft: Aircraft
    rally_known: bool = True

    def changed(self, changes: Parameters) -> "Reading":
        parameters = {**self.aircraft.parameters, **changes}
        return replace(self, aircraft=self.aircraft._replace(parameters=parameters))


@dataclass(frozen=True)
class Assessment:
    """A mission's verdict on this vehicle, once `changes` are written."""

    verdict: Verdict
    changes: Parameters
    hazards: tuple[str, ...]
    cure: str
    sentence: str

    def require_safe(self, refusal: str) -> None:
        if self.hazards:
            raise UnsafeFailsafes(
                f"{refusal} {' '.join(self.hazards[:3])} {self.cure} To fly it as it is, pass "
                "--accept-failsafes or set link.accept_failsafes."
            )

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.hazards, self.cure) if self.hazards else ()


def read(
    session: Session, progress: Progress, firmware: Firmware, mission: Mission
) -> Steps[Reading]:
    progress("Reading the failsafe parameters", 0)
    names, optional = firmware.failsafes.defaults, firmware.failsafes.optional
    values = yield from read_parameters(session, (n for n in names if n not in optional))
    values |= yield from read_parameters(session, optional, 8 if session.loss else 2)
    if mission.rally:  # they replace the vehicle's
        return Reading(Aircraft(firmware, values, mission.rally))
    try:
        items = yield from download(session, Kind.RALLY, attempts=2)
    except TransferFailed:
        return Reading(Aircraft(firmware, values), rally_known=False)
    state = session.telemetry
    home_amsl_m = state.home_amsl_m if state.home else mission.home_amsl_m or 0.0
    return Reading(Aircraft(firmware, values, rally_of(items, home_amsl_m)))


def write(session: Session, progress: Progress, changes: Parameters) -> Steps[None]:
    done: list[str] = []
    progress("Setting the failsafe parameters", 0)
    for name, value in changes.items():
        try:
            yield from write_parameter(session, name, value)
        except LinkError as error:
            raise type(error)(f"{error} Set before it: {', '.join(done) or 'none'}.") from None
        done.append(name)


def assess(
    mission: Mission, rules: FlightRules, reading: Reading, *, set_all: bool, set_altitude: bool
) -> Assessment:
    verdict, held = rules.check(mission, reading.aircraft), reading.aircraft.parameters
    planned = _planned_without_dem(mission, rules, reading)
    wanted = dict(verdict.failsafes.changes if verdict.failsafes else {})
    if planned:
        wanted = dict(reading.aircraft.firmware.failsafes.changes(held, planned))
    changes = {
        name: value
        for name, value in wanted.items()
        if name in held
        and (set_all or (set_altitude and name in RETURN_ALTITUDES and value > held[name]))
    }
    if changes:
        verdict = rules.check(mission, reading.changed(changes).aircraft)
    report, left = verdict.failsafes, {n: v for n, v in wanted.items() if n not in changes}
    hazards = [hazard.text for hazard in report.hazards] if report else []
    if planned and left:
        hazards.append(
            "The vehicle's failsafe parameters are not the plan's, and without the DEM it is not "
            "known whether they clear the ground."
        )
    if not reading.rally_known:
        hazards.append(_NO_RALLY)
    sentence = report.link_sentence if report else ""
    return Assessment(verdict, changes, tuple(hazards), _cure(left, reading), sentence)


def _planned_without_dem(mission: Mission, rules: FlightRules, reading: Reading) -> Parameters:
    """Away from its DEM, a plan's stored parameters are the only ones known to clear the ground."""
    intent = mission.intent
    if intent is None or not intent.over_terrain or (rules.site and not rules.site.terrain.is_flat):
        return {}
    held = reading.aircraft.parameters
    if intent.failsafes:
        return {name: value for name, value in intent.failsafes.items() if name in held}
    if intent.safe_return_amsl_m is None or "RTL_RETURN_ALT" not in held:
        return {}
    needed_m = math.ceil(intent.safe_return_amsl_m - (mission.home_amsl_m or 0.0))
    return {"RTL_RETURN_ALT": max(needed_m, held["RTL_RETURN_ALT"])}


def _cure(left: Parameters, reading: Reading) -> str:
    held = reading.aircraft.parameters
    if settable := {name: value for name, value in left.items() if name in held}:
        return f"--set-failsafes would set {listed(settable)}."
    if reading.aircraft.rally:
        return "Move or remove the vehicle's rally points from a ground station."
    return "Check the link and the parameters from a ground station, or plan another route."


def changes_text(old: Parameters, changes: Parameters) -> str:
    changed = ", ".join(f"{name} {value:g} (was {old[name]:g})" for name, value in changes.items())
    return f"Set and read back: {changed}."
