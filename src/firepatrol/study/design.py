"""What the study compares, and the runs that this takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from firepatrol.routing.paper.decoder import Weights
from firepatrol.routing.paper.porcupines import CPO, IMOCPO, ITERATIONS, Variant
from firepatrol.routing.paper.radius import FIXED_RADIUS, RADII
from firepatrol.study.runs import ChangingRadius, FixedRadius, Run, Setup

DNHRF, UNLEARNED = ChangingRadius(learned=True), ChangingRadius(learned=False)
METHODS: dict[str, Setup] = {
    "NHRF": FixedRadius(FIXED_RADIUS),
    "DNHRF": DNHRF,
    "CPO": CPO,
    "IMOCPO": IMOCPO,
}
FIXED_RADII = tuple(FixedRadius(cells) for cells in RADII)

BY_DENSITY = IMOCPO._replace(length_rule="density")
LENGTH_RULES: dict[str, tuple[Variant, Variant]] = {
    "range": (CPO, IMOCPO),
    "density": (CPO._replace(length_rule="density"), BY_DENSITY),
    "density for IMOCPO only": (CPO, BY_DENSITY),
}
"""CPO and IMOCPO. The paper counts the density rule among IMOCPO's changes, hence the third."""


def _less_one_change(whole: Variant) -> dict[str, Variant]:
    variants = {
        "1 risk-aware start": whole._replace(risk_aware_start=False),
        "2 growing risk weight": whole._replace(growing_weight=False),
        "3 length by density": whole._replace(length_rule="range"),
        "4 keep high-risk agents": whole._replace(keep_high_risk=False),
        "5 2-opt": whole._replace(polish=False),
    }
    return {change: variant for change, variant in variants.items() if variant != whole}


ABLATIONS = {whole: _less_one_change(whole) for whole in (BY_DENSITY, IMOCPO)}

WEIGHTED = tuple(
    IMOCPO._replace(weights=(risk / 10, distance / 10, coverage / 10))
    for risk, distance, coverage in product(range(1, 6), repeat=3)
    if risk + distance + coverage == 10
)


def _perturbed(which: int, percent: int) -> Weights:
    raw = [w * (1 + percent / 100) if k == which else w for k, w in enumerate(IMOCPO.weights)]
    risk, distance, coverage = (round(weight / sum(raw), 6) for weight in raw)
    return risk, distance, coverage


PERTURBED = {
    (name, percent): IMOCPO._replace(weights=_perturbed(which, percent))
    for which, name in enumerate(("risk", "distance", "coverage"))
    for percent in (-20, -10, 10, 20)
}


@dataclass(frozen=True)
class Design:
    """The defaults are the paper's."""

    seeds: int = 30
    iterations: int = ITERATIONS

    def runs_of(self, region: str, setup: Setup) -> list[Run]:
        seeds = 1 if isinstance(setup, FixedRadius) else self.seeds  # it draws no random number
        return [Run(region, setup, seed, self.iterations) for seed in range(seeds)]

    def runs(self, regions: Sequence[str]) -> list[Run]:
        """Weights are searched on the first region alone, as in the paper."""
        everywhere = [*METHODS.values(), *FIXED_RADII, UNLEARNED]
        everywhere += [variant for pair in LENGTH_RULES.values() for variant in pair]
        everywhere += [variant for less in ABLATIONS.values() for variant in less.values()]
        pairs = [
            *product(regions, everywhere),
            *product(regions[:1], [*WEIGHTED, *PERTURBED.values()]),
        ]
        runs = [run for pair in dict.fromkeys(pairs) for run in self.runs_of(*pair)]
        return sorted(runs, key=lambda run: run.seed)  # so that a part is a study of fewer seeds


QUICK = Design(seeds=3, iterations=30)
