"""Snapshots of a vehicle and of its link. NaN and None mean not known."""

from dataclasses import dataclass, fields
from typing import Any

from firepatrol.geo.frame import Position
from firepatrol.mavlink.connection import Connection
from firepatrol.mavlink.session import Session


@dataclass(frozen=True)
class Status:
    connected: bool
    age_s: float  # since it was last heard
    ready: bool
    time_s: float  # the autopilot's clock, which runs fast in simulation
    position: Position | None
    amsl_m: float
    geoid_m: float
    home: Position | None
    home_amsl_m: float
    ground_speed_m_s: float
    climb_m_s: float
    heading_deg: float
    battery: float
    voltage_v: float
    mode: str
    armed: bool
    in_air: bool
    failsafe: bool
    item: int
    items: int
    silence_expected: bool = False  # the plan predicted that the link would be down now


@dataclass(frozen=True)
class Health:
    connected: bool
    age_s: float
    packets: int
    loss: float
    bad_bytes: int
    reboots: int
    fault: str  # why the link is down, where that is known


def status_of(session: Session, silence_expected: bool) -> Status:
    state = session.telemetry
    derived: dict[str, Any] = {
        "connected": session.connected,
        "age_s": session.age_s,
        "ready": session.connected and state.ready,
        "silence_expected": silence_expected,
        "items": state.items or 0,
    }
    reported = {f.name: getattr(state, f.name) for f in fields(Status) if f.name not in derived}
    return Status(**(reported | derived))


def health_of(link: Connection, fault: str) -> Health:
    session, line = link.session, link.transport
    counts = session.packets, session.loss, line.parser.bad_bytes, session.listener.reboots
    return Health(session.connected, session.age_s, *counts, fault or line.fault)
