"""When to replan in flight."""

from firepatrol.section import Section


class ReplanSettings(Section):
    enabled: bool = True
