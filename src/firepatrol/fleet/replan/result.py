"""What a replan decided."""

from dataclasses import dataclass

from firepatrol.geo.frame import Position
from firepatrol.planning.patrol import Patrol, Sortie


@dataclass(frozen=True, eq=False)
class Change:
    """A checked mission that begins with the drone's kept items."""

    drone: int
    patrol: Patrol  # of this one sortie, ready to be written
    reason: str
    hotspots: tuple[Position, ...] = ()  # in flying order, before any cell
    passing_items: tuple[int, ...] = ()  # on the way to which each hotspot is looked at

    @property
    def sortie(self) -> Sortie:
        return self.patrol.sorties[0]


@dataclass(frozen=True, eq=False)
class ReplanResult:
    """The drones stay apart whichever of the changes are made."""

    since: float  # when the first trigger came, on the replanner's clock
    changes: tuple[Change, ...] = ()
    unreached: tuple[tuple[Position, str], ...] = ()  # hotspots, each with the reason
    failures: tuple[tuple[int, str], ...] = ()  # drones whose old mission goes on
