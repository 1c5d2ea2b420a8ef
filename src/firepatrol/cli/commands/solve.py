"""`firepatrol solve`: a planner on a benchmark file."""

import json
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say
from firepatrol.core.errors import InputError

if TYPE_CHECKING:
    from firepatrol.routing.problem import Problem

FORMAT_VERSION = 1
BOUND_TIME_S = 15.0


def command(
    instance: Annotated[
        Path, typer.Argument(metavar="INSTANCE", help="OPLib or team orienteering file.")
    ],
    planner: options.PlannerName = None,
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    cell_bonus: Annotated[
        float | None, typer.Option(metavar="X", help="Added to each score, to favour more nodes.")
    ] = None,
    bound: Annotated[
        bool, typer.Option("--bound", help="Prove how much any route could collect at most.")
    ] = False,
    bound_time: Annotated[
        float, typer.Option(metavar="S", help="Longest time for the bound.")
    ] = BOUND_TIME_S,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Run a planner on a benchmark instance."""
    from firepatrol.formats.instances import read_instance
    from firepatrol.routing.planners import solve, warm_up
    from firepatrol.routing.search import Search

    if not bound_time >= 0:
        raise InputError(f"--bound-time is {bound_time:g}. Give seconds, from 0.")
    flags = {"planner": planner, "time_limit_s": time_limit, "iterations": iterations}
    flags |= {"seed": seed, "workers": workers, "cell_bonus": cell_bonus}
    chosen = options.settings_from(None, search=flags).search
    problem = read_instance(instance)
    prizes = problem.prizes.copy()
    prizes[problem.targets] += chosen.cell_bonus

    with progress_bar() as progress:
        progress("Loading the compiled search", 0)
        warm_up(chosen.planner)
        search = Search(
            chosen.seed, chosen.time_limit_s, chosen.iterations, chosen.workers, progress=progress
        )
        began = time.perf_counter()
        routes = solve(replace(problem, prizes=prizes), chosen.planner, search)
        result: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "planner": chosen.planner,
            "seed": chosen.seed,
            "seconds": round(time.perf_counter() - began, 3),
            "score": _plain(problem.score(routes)),
            "routes": [(route + 1).tolist() for route in routes],
            "lengths": [_plain(problem.cost(route)) for route in routes],
        }
        if bound:
            from firepatrol.routing.bound import upper_bound

            began = time.perf_counter()
            most = upper_bound(problem, known=routes, time_limit_s=bound_time, progress=progress)
            result["bound"] = _plain(most)
            result["bound_seconds"] = round(time.perf_counter() - began, 3)
    say(json.dumps(result) if as_json else _in_words(problem, result))


def _plain(value: float) -> float:
    return int(value) if float(value).is_integer() else value


def _in_words(problem: "Problem", result: dict[str, Any]) -> str:
    score, total = result["score"], problem.prizes.sum()
    lines = [f"{result['planner']} scored {score:.10g} of {total:.10g} in {result['seconds']} s."]
    if "bound" in result:
        gap = 100 * (1 - score / result["bound"]) if result["bound"] else 0.0
        lines.append(
            f"No routes can score more than {result['bound']:.10g}: "
            f"this is within {gap:.2f} % of the best possible."
        )
    for number, (route, length, trip) in enumerate(
        zip(result["routes"], result["lengths"], problem.trips, strict=True), start=1
    ):
        nodes = " ".join(map(str, route))
        lines.append(f"Route {number}, length {length:.8g} of {trip.budget:.8g}: {nodes}")
    return "\n".join(lines)
