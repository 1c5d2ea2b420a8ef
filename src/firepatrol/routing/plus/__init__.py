"""IMOCPO's population and defences, with an orienteering search in place of its 2-opt step.

docs/maintainers/search.md explains it. Two terms are used throughout. A *unit* is what one visit
usually costs; temperatures and thresholds are counted in units. A trip's *price* is the prize that
one metre of it must earn: the Lagrange multiplier of its budget.
"""

from firepatrol.routing.plus.planner import imocpo_plus

__all__ = ["imocpo_plus"]
