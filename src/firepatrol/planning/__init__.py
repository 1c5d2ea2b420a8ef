"""From a site and departures to safe sorties: where routing and missions meet."""

from firepatrol.planning.sorties import plan_sorties
from firepatrol.planning.warming import warm_up

__all__ = ["plan_sorties", "warm_up"]
