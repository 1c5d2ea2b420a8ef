"""The population: constructed, moved by the defences and shrunk, in cycle after cycle."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from firepatrol.routing.plus import defences
from firepatrol.routing.plus.annealer import Agent, Annealer
from firepatrol.routing.plus.initial_solutions import constructed, resumed
from firepatrol.routing.plus.problem_data import Order, ProblemData
from firepatrol.routing.plus.sampling import Rng, weighted_choice
from firepatrol.routing.plus.stopping_criterion import StoppingCriterion

LARGEST, SMALLEST = 60, 3
CONSTRUCTION_SHARE = 0.42
"""The share of a cycle's steps that goes on constructing its agents."""
FIRST_STEPS, CONSTRUCTION_STEPS = 40, 45  # for each node of the routes
MOVES_AN_AGENT = 25
ELITE_JOINS = 0.5
"""How far into a cycle the best of the earlier ones comes back. Sooner, and all would copy it."""

Run = Callable[[Annealer, Rng], Agent]


class Task(NamedTuple):
    number: int  # of the agent whose place the result may take
    is_new: bool
    steps: int  # as far as they are known beforehand
    seed: int
    run: Run


class Population:
    """Hands out tasks and takes their results. The same order of calls gives the same tasks."""

    def __init__(
        self, data: ProblemData, stop: StoppingCriterion, seed: int, initial: Order | None
    ) -> None:
        self.data, self.stop = data, stop
        self.best: Agent | None = None
        self.agents: dict[int, Agent] = {}
        self._initial, self._rng = initial, np.random.default_rng(abs(seed))
        self._last_number = self._turn = 0
        # The present cycle
        self._elite: Agent | None = None
        self._size = self._to_construct = self._moves = 0
        self._construction_steps = self._construction_ends = self._constructed_at = 0.0

    def next_task(self) -> Task | None:
        """None while the next task has to wait for a result."""
        if self.best is None:
            return None if self._last_number else self._first_task()
        if not self._to_construct and (not self._size or self._cycle_progress() >= 1):
            self._begin_cycle(self.best)
        if self._to_construct:
            return self._construction_task(self.best)
        return self._defence_task() if self.agents else None

    def take(self, task: Task, child: Agent) -> None:
        """A move is kept only if it gains. An agent that has become a duplicate leaves."""
        parent = self.agents.get(task.number)
        if task.is_new or (parent is not None and child.fitness > parent.fitness):
            self.agents.pop(task.number, None)
            if all(child.fitness != other.fitness for other in self.agents.values()):
                self.agents[task.number] = child
        if self.best is None or child.fitness > self.best.fitness:
            self.best = child

    def _seed(self) -> int:
        return int(self._rng.integers(1 << 63))

    def _new_agent_task(self, run: Run, steps: float) -> Task:
        self._last_number += 1
        return Task(self._last_number, True, int(steps), self._seed(), run)

    def _first_task(self) -> Task:
        """A quick one, which gives valid routes early and shows what a metre is worth."""
        stop, initial = self.stop, self._initial
        most = stop.steps_left * (0.7 if stop.deterministic else 0.5 / stop.workers)
        steps = min(FIRST_STEPS * (self.data.visits + 20), most)
        if initial is not None:
            return self._new_agent_task(partial(resumed, steps=steps, order=initial), steps)
        return self._new_agent_task(partial(constructed, steps=steps, price=self.data.price), steps)

    def _begin_cycle(self, best: Agent) -> None:
        left, done = self.stop.steps_left, self.stop.done
        usual = CONSTRUCTION_STEPS * (max(len(best.order), self.data.visits / 2) + 20)
        affordable = CONSTRUCTION_SHARE * left / usual
        has_incumbent = self._size > 0 or self._initial is not None
        self._moves = 0
        # A few new agents cannot catch up with given routes, still less with a whole cycle's best.
        if affordable < (7 if self._size else 4 if has_incumbent else 0.8):
            self._size = max(self._size, SMALLEST)
            return
        if has_incumbent:
            self._elite, self.agents = best, {}
        self._size = self._to_construct = int(np.clip(affordable, 2, LARGEST))
        self._construction_steps = min(usual * np.clip(affordable / LARGEST / 2, 1, 3), 0.35 * left)
        self._construction_ends = done + 1.2 * CONSTRUCTION_SHARE * (1 - done)

    def _construction_task(self, best: Agent) -> Task:
        self._to_construct -= 1
        self._constructed_at = self.stop.done
        if self._constructed_at > self._construction_ends:
            self._size, self._to_construct = self._size - self._to_construct, 0
        steps, price = self._construction_steps, float(np.median(best.prices))
        return self._new_agent_task(partial(constructed, steps=steps, price=price), steps)

    def _cycle_progress(self) -> float:
        """How far the cycle's moves have come, from 0 to 1."""
        by_budget = (self.stop.done - self._constructed_at) / max(1 - self._constructed_at, 1e-9)
        return max(by_budget, self._moves / (MOVES_AN_AGENT * self._size))

    def _defence_task(self) -> Task:
        agents, progress = self.agents, self._cycle_progress()
        if self._elite is not None and progress >= ELITE_JOINS:
            agents[0], self._elite = self._elite, None
        kept = max(round(self._size * (SMALLEST / self._size) ** progress), SMALLEST)
        for number in sorted(agents, key=lambda number: agents[number].fitness)[:-kept]:
            del agents[number]
        self._turn = min((number for number in agents if number > self._turn), default=min(agents))
        others = [agent for number, agent in agents.items() if number != self._turn]
        moves = list(defences.SHARES) if others else [defences.sight, defences.odour]
        move = moves[
            weighted_choice(self._rng, np.array([defences.SHARES[m] for m in moves], float))[0]
        ]
        self._moves += 1 if others else 4  # alone, an agent gains less than a new cycle would
        run = partial(move, agent=agents[self._turn], others=others)
        return Task(self._turn, False, 0, self._seed(), run)
