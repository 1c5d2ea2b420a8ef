"""What every planner is given besides the problem, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

from firepatrol.core.progress import CancelCheck, Progress, never, silent
from firepatrol.routing.problem import Problem, Route


@dataclass(frozen=True, eq=False)
class Search:
    """With neither limit a planner uses its own default. With `iterations`, a seed repeats."""

    seed: int = 0
    time_limit_s: float | None = None
    iterations: int | None = None
    workers: int | None = None  # None means every core
    initial: tuple[Route, ...] | None = None  # routes to improve; they may be over the budget
    progress: Progress = silent
    cancelled: CancelCheck = never


Planner = Callable[[Problem, Search], tuple[Route, ...]]
"""Returns one valid route a trip, also when cancelled or out of time."""
