"""A sortie is one battery's flight; a patrol is all the sorties of one plan."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.errors import InputError
from firepatrol.geo.frame import Position
from firepatrol.geo.raster import Raster
from firepatrol.mission.camera import Camera
from firepatrol.mission.items import FenceCircle, Intent, Item, Mission
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.safety.check import Verdict
from firepatrol.site.site import Site


class OutOfReach(InputError):
    """No safe sortie gets there and home again."""

    code = "OUT_OF_REACH"


@dataclass(frozen=True)
class Departure:
    """A sortie still to be planned.

    To replan in flight, give as `kept` the flying mission's items up to a waypoint ahead of the
    drone. The new mission begins with them, so the swap cannot race with the vehicle's progress.
    """

    base: Position
    vehicle: VehicleProfile
    drone: int = 1
    budget_m: float | None = None  # for the whole mission, kept items too; None is the range
    kept: tuple[Item, ...] = ()
    via: tuple[Position, ...] = ()  # overflown before any target
    camera: Camera | None = None  # without one, a cell is watched by flying over its centre
    keep_out: tuple[FenceCircle, ...] = ()  # the stand-off round each hotspot

    @property
    def allowance_m(self) -> float:
        return self.vehicle.range_m if self.budget_m is None else self.budget_m


@dataclass(frozen=True, eq=False)
class Sortie:
    mission: Mission
    cells: NDArray[np.int64]  # the site's targets, in flying order
    risk: float
    verdict: Verdict
    drone: int
    start_s: float
    vehicle: VehicleProfile
    budget_m: float

    @property
    def intent(self) -> Intent:
        return self.mission.intent or Intent()

    @property
    def camera(self) -> Camera | None:
        return self.intent.camera


@dataclass(frozen=True, eq=False)
class Patrol:
    site: Site
    sorties: tuple[Sortie, ...]
    warnings: tuple[str, ...]  # about the whole patrol; each verdict has its sortie's own
    planner: str
    seed: int
    bound: float | None = None
    seen_share: float | None = None  # with a camera: of the area of all the targets
    seen: Raster | None = None  # and when each pixel of ground is first seen; NaN for never

    @property
    def risk_total(self) -> float:
        return float(self.site.targets.risk.sum())

    @property
    def risk_collected(self) -> float:
        return sum(sortie.risk for sortie in self.sorties)
