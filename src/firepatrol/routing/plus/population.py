"""The population: founded, moved by the defences and shrunk, in cycle after cycle."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from firepatrol.routing.plus import defences
from firepatrol.routing.plus.annealer import Agent, Annealer
from firepatrol.routing.plus.chance import Rng, drawn
from firepatrol.routing.plus.initial_solutions import founded, resumed
from firepatrol.routing.plus.problem_data import Order, ProblemData
from firepatrol.routing.plus.stopping_criterion import StoppingCriterion

LARGEST, SMALLEST = 60, 3
FOUNDING = 0.42
"""The share of a cycle's effort that goes on its founders."""
FIRST_STEPS, FOUNDER_STEPS = 40, 45  # for each node of the routes
MOVES_AN_AGENT = 25
ELITE_JOINS = 0.5
"""How far into a cycle the best of the earlier ones comes back. Sooner, and all would copy it."""

Run = Callable[[Annealer, Rng], Agent]


class Task(NamedTuple):
    name: int  # of the agent whose place the result may take
    founds: bool
    steps: int  # as far as they are known beforehand
    seed: int
    run: Run


class Population:
    """Hands out tasks and takes their results. The same order of calls gives the same tasks."""

    def __init__(
        self, field: ProblemData, effort: StoppingCriterion, seed: int, initial: Order | None
    ) -> None:
        self.field, self.effort = field, effort
        self.best: Agent | None = None
        self.agents: dict[int, Agent] = {}
        self._initial, self._rng = initial, np.random.default_rng(abs(seed))
        self._names = self._turn = 0
        # The present cycle
        self._elite: Agent | None = None
        self._size = self._unfounded = self._moves = 0
        self._founder_steps = self._founding_ends = self._founded_at = 0.0

    def next_task(self) -> Task | None:
        """None while the next task has to wait for a result."""
        if self.best is None:
            return None if self._names else self._first_task()
        if not self._unfounded and (not self._size or self._lateness() >= 1):
            self._begin_cycle(self.best)
        if self._unfounded:
            return self._founding_task(self.best)
        return self._defence_task() if self.agents else None

    def take(self, task: Task, child: Agent) -> None:
        """A move is kept only if it gains. An agent that has become another's twin leaves."""
        parent = self.agents.get(task.name)
        if task.founds or (parent is not None and child.fitness > parent.fitness):
            self.agents.pop(task.name, None)
            if all(child.fitness != other.fitness for other in self.agents.values()):
                self.agents[task.name] = child
        if self.best is None or child.fitness > self.best.fitness:
            self.best = child

    def _seed(self) -> int:
        return int(self._rng.integers(1 << 63))

    def _newcomer(self, run: Run, steps: float) -> Task:
        self._names += 1
        return Task(self._names, True, int(steps), self._seed(), run)

    def _first_task(self) -> Task:
        """A quick one, which gives valid routes early and shows what a metre is worth."""
        effort, initial = self.effort, self._initial
        most = effort.steps_left * (0.7 if effort.steady else 0.5 / effort.workers)
        steps = min(FIRST_STEPS * (self.field.visits + 20), most)
        if initial is not None:
            return self._newcomer(partial(resumed, steps=steps, order=initial), steps)
        return self._newcomer(partial(founded, steps=steps, price=self.field.price), steps)

    def _begin_cycle(self, best: Agent) -> None:
        left, done = self.effort.steps_left, self.effort.done
        usual = FOUNDER_STEPS * (max(len(best.order), self.field.visits / 2) + 20)
        affordable = FOUNDING * left / usual
        seasoned = self._size > 0 or self._initial is not None
        self._moves = 0
        # A few founders cannot catch up with given routes, still less with a whole cycle's best.
        if affordable < (7 if self._size else 4 if seasoned else 0.8):
            self._size = max(self._size, SMALLEST)
            return
        if seasoned:
            self._elite, self.agents = best, {}
        self._size = self._unfounded = int(np.clip(affordable, 2, LARGEST))
        self._founder_steps = min(usual * np.clip(affordable / LARGEST / 2, 1, 3), 0.35 * left)
        self._founding_ends = done + 1.2 * FOUNDING * (1 - done)

    def _founding_task(self, best: Agent) -> Task:
        self._unfounded -= 1
        self._founded_at = self.effort.done
        if self._founded_at > self._founding_ends:
            self._size, self._unfounded = self._size - self._unfounded, 0
        steps, price = self._founder_steps, float(np.median(best.prices))
        return self._newcomer(partial(founded, steps=steps, price=price), steps)

    def _lateness(self) -> float:
        """How far the cycle's moves have come, from 0 to 1."""
        by_effort = (self.effort.done - self._founded_at) / max(1 - self._founded_at, 1e-9)
        return max(by_effort, self._moves / (MOVES_AN_AGENT * self._size))

    def _defence_task(self) -> Task:
        agents, late = self.agents, self._lateness()
        if self._elite is not None and late >= ELITE_JOINS:
            agents[0], self._elite = self._elite, None
        kept = max(round(self._size * (SMALLEST / self._size) ** late), SMALLEST)
        for name in sorted(agents, key=lambda name: agents[name].fitness)[:-kept]:
            del agents[name]
        self._turn = min((name for name in agents if name > self._turn), default=min(agents))
        others = [agent for name, agent in agents.items() if name != self._turn]
        moves = list(defences.SHARES) if others else [defences.sight, defences.odour]
        move = moves[drawn(self._rng, np.array([defences.SHARES[m] for m in moves], float))[0]]
        self._moves += 1 if others else 4  # alone, an agent gains less than a new cycle would
        run = partial(move, agent=agents[self._turn], others=others)
        return Task(self._turn, False, 0, self._seed(), run)
