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
    from firepatrol.config.settings import SearchSettings
    from firepatrol.core.progress import Progress
    from firepatrol.formats.instances import CloseEnough
    from firepatrol.routing.problem import Problem
    from firepatrol.routing.search import Search

FORMAT_VERSION = 1
BOUND_TIME_S = 15.0
LARGEST_BUDGET = 1e12
LOADING = "Loading the compiled search"


def command(
    instance: Annotated[
        Path, typer.Argument(metavar="INSTANCE", help="OPLib, team orienteering or .ceop file.")
    ],
    planner: options.PlannerName = None,
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    cell_bonus: Annotated[
        float | None, typer.Option(metavar="X", help="Added to each score, to favour more nodes.")
    ] = None,
    budget: Annotated[
        float | None,
        typer.Option(metavar="B", help="Longest route, in the file's units. A .ceop needs it."),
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
    from firepatrol.formats.instances import CloseEnough, read_benchmark

    if not bound_time >= 0:
        raise InputError(f"--bound-time is {bound_time:g}. Give seconds, from 0.")
    if budget is not None and not 0 <= budget < LARGEST_BUDGET:
        raise InputError(f"--budget is {budget:g}. Give a length from 0 to {LARGEST_BUDGET:g}.")
    flags = {"planner": planner, "time_limit_s": time_limit, "iterations": iterations}
    flags |= {"seed": seed, "workers": workers, "cell_bonus": cell_bonus}
    chosen = options.settings_from(None, search=flags).search
    problem = read_benchmark(instance)
    result: dict[str, Any] = {"format_version": FORMAT_VERSION}
    with progress_bar() as progress:
        if isinstance(problem, CloseEnough):
            if budget is None:
                raise InputError(f"{instance} holds no budget. Give the longest route: --budget B")
            if bound or planner:
                raise InputError("--bound and --planner are not for .ceop files. Leave them out.")
            result |= _on_discs(problem, budget, chosen, progress)
            words = _discs_in_words(problem, budget, result)
        else:
            if budget is not None:
                trips = tuple(trip._replace(budget=budget) for trip in problem.trips)
                problem = replace(problem, trips=trips)
            result |= _on_nodes(problem, chosen, bound_time if bound else None, progress)
            words = _in_words(problem, result)
    say(json.dumps(result) if as_json else words)


def _search(chosen: "SearchSettings", progress: "Progress") -> "Search":
    from firepatrol.routing.search import Search

    limits = chosen.time_limit_s, chosen.iterations, chosen.workers
    return Search(chosen.seed, *limits, progress=progress)


def _on_nodes(
    problem: "Problem", chosen: "SearchSettings", bound_s: float | None, progress: "Progress"
) -> dict[str, Any]:
    from firepatrol.routing.planners import solve, warm_up

    prizes = problem.prizes.copy()
    prizes[problem.targets] += chosen.cell_bonus
    progress(LOADING, 0)
    warm_up(chosen.planner)
    began = time.perf_counter()
    routes = solve(replace(problem, prizes=prizes), chosen.planner, _search(chosen, progress))
    result: dict[str, Any] = {
        "planner": chosen.planner,
        "seed": chosen.seed,
        "seconds": round(time.perf_counter() - began, 3),
        "score": _plain(problem.score(routes)),
        "routes": [(route + 1).tolist() for route in routes],
        "lengths": [_plain(problem.cost(route)) for route in routes],
    }
    if bound_s is not None:
        from firepatrol.routing.bound import upper_bound

        began = time.perf_counter()
        most = upper_bound(problem, known=routes, time_limit_s=bound_s, progress=progress)
        result |= {"bound": _plain(most), "bound_seconds": round(time.perf_counter() - began, 3)}
    return result


def _on_discs(
    discs: "CloseEnough", budget: float, chosen: "SearchSettings", progress: "Progress"
) -> dict[str, Any]:
    import numpy as np
    import shapely

    from firepatrol.routing.search import Search
    from firepatrol.routing.visibility.close_enough import solve_close_enough

    start, end, centres, radii, prizes = discs
    progress(LOADING, 0)
    one = np.ones(1)  # a problem of one disc, so that compiling is not in the time
    solve_close_enough(
        np.ones((1, 2)), one, one, np.zeros(2), np.zeros(2), 9.0, Search(iterations=1)
    )
    began = time.perf_counter()
    wanted = prizes + chosen.cell_bonus
    points = solve_close_enough(
        centres, radii, wanted, start, end, budget, _search(chosen, progress)
    )
    seconds = round(time.perf_counter() - began, 3)
    route = shapely.LineString(points)
    touched = shapely.distance(route, shapely.points(centres)) <= radii
    return {
        "seed": chosen.seed,
        "seconds": seconds,
        "score": _plain(float(prizes[touched].sum())),
        "points": points.tolist(),
        "length": route.length,
    }


def _discs_in_words(discs: "CloseEnough", budget: float, result: dict[str, Any]) -> str:
    corners = " ".join(f"{x:.8g},{y:.8g}" for x, y in result["points"])
    return (
        f"It scored {result['score']:.10g} of {discs.prizes.sum():.10g} in {result['seconds']} s.\n"
        f"Its corners, length {result['length']:.8g} of {budget:.8g}: {corners}"
    )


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
