"""IMOCPO's population and defences, with an orienteering search in place of its 2-opt step."""

from firepatrol.routing.plus.planner import imocpo_plus

__all__ = ["imocpo_plus"]
