"""PyVRP and OR-Tools, set up for orienteering. Building their models is not counted as their time.

Both minimise length plus missed prizes, in whole numbers. The settings here did best of those
tried on `paper-a2`, and are far better there than the defaults.
"""

import numpy as np
from cases import Case
from scipy.spatial.distance import cdist

WEIGHT = 10.0
"""The mean prize is worth so many times the way from a node to its nearest."""


def _whole_numbers(case: Case) -> tuple[np.ndarray, int, list[int]]:
    """Lengths, budget and prizes."""
    lengths, scale = cdist(case.xy, case.xy), 1 if case.rounded else 1e7 / case.budget
    matrix = (np.floor(lengths + 0.5) if case.rounded else np.ceil(lengths * scale)).astype(int)
    nearest = np.partition(matrix, 1, axis=1)[:, 1].mean()
    prizes = np.ceil(case.prizes / case.prizes.mean() * nearest * WEIGHT).astype(int)
    return matrix, int(case.budget * scale), prizes.tolist()


def pyvrp(case: Case, seconds: float, seed: int, workers: int) -> list[list[int]]:
    import pyvrp as vrp

    matrix, budget, prizes = _whole_numbers(case)
    depots = sorted({0, case.end})
    targets = [node for node in range(len(prizes)) if node not in depots]
    data = vrp.ProblemData(
        [vrp.Location(x, y) for x, y in case.xy],
        [vrp.Client(node, prize=prizes[node], required=False) for node in targets],
        [vrp.Depot(node) for node in depots],
        [vrp.VehicleType(case.trips, end_depot=len(depots) - 1, max_distance=budget)],
        [matrix],
        [np.zeros_like(matrix)],
    )
    # By default the penalty starts so high, and falls so slowly, that routes never pass the budget.
    penalty = vrp.PenaltyParams(solutions_between_updates=50, max_penalty=3 * WEIGHT)
    stop, params = vrp.stop.MaxRuntime(seconds), vrp.SolveParams(penalty=penalty)
    best = vrp.solve(data, stop, seed, collect_stats=False, params=params).best
    routes = best.routes() if best.is_feasible() else []
    return [[0, *(targets[a.idx] for a in route if a.is_client()), case.end] for route in routes]


def ortools(case: Case, seconds: float, seed: int, workers: int) -> list[list[int]]:
    """Its search has no seed, and uses one core."""
    from ortools.constraint_solver import pywrapcp
    from ortools.constraint_solver import routing_enums_pb2 as enums

    matrix, budget, prizes = _whole_numbers(case)
    starts, ends = [0] * case.trips, [case.end] * case.trips
    nodes = pywrapcp.RoutingIndexManager(len(prizes), case.trips, starts, ends)
    model = pywrapcp.RoutingModel(nodes)
    length = model.RegisterTransitMatrix(matrix.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(length)
    model.AddDimension(length, 0, budget, True, "length")
    for node in set(range(len(prizes))) - {0, case.end}:
        model.AddDisjunction([nodes.NodeToIndex(node)], prizes[node])
    options = pywrapcp.DefaultRoutingSearchParameters()
    options.first_solution_strategy = enums.FirstSolutionStrategy.LOCAL_CHEAPEST_INSERTION
    options.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    options.time_limit.FromMilliseconds(round(seconds * 1000))
    solution, routes = model.SolveWithParameters(options), []
    for trip in range(case.trips if solution else 0):
        route = [model.Start(trip)]
        while not model.IsEnd(route[-1]):
            route.append(solution.Value(model.NextVar(route[-1])))
        routes.append([nodes.IndexToNode(index) for index in route])
    return routes
