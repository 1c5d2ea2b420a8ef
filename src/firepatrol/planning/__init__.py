"""From a site and departures to safe sorties: where routing and missions meet."""

from firepatrol.planning.jit_warmup import warm_up
from firepatrol.planning.sorties import plan_sorties

__all__ = ["plan_sorties", "warm_up"]
