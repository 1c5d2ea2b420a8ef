"""The finished runs, measured afresh from their routes."""

from collections.abc import Sequence

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.routing.measures import measure
from firepatrol.routing.problem import Route
from firepatrol.study.design import DNHRF, Design
from firepatrol.study.journal import Journal
from firepatrol.study.regions import StudyArea
from firepatrol.study.runs import Record, Setup

MEASURES = {
    "risk_coverage": "Risk coverage (%)",
    "high_risk_coverage": "High-risk cell coverage (%)",
    "grid_coverage": "Grid coverage (%)",
    "agr": "AGR",
    "adr": "ADR (m)",
    "cells": "Cells",
    "length": "Length (m)",
}


class Results:
    def __init__(self, area: StudyArea, design: Design, journal: Journal) -> None:
        self.area, self.design, self._journal = area, design, journal
        self.regions = list(area.regions)
        self.runs = design.runs(self.regions)
        flown = [(area.regions[run.region], np.array(journal[run].route)) for run in self.runs]
        self.invalid = sum(bool(problem.faults([route])) for problem, route in flown)
        self._measures = {run: measure(*pair) for run, pair in zip(self.runs, flown, strict=True)}

    def records(self, region: str, setup: Setup) -> list[Record]:
        return [self._journal[run] for run in self.design.runs_of(region, setup)]

    def values(self, regions: str | Sequence[str], setup: Setup, name: str) -> Floats:
        """One measure of every seed's route. Coverages are percentages."""
        regions = [regions] if isinstance(regions, str) else regions
        runs = [run for region in regions for run in self.design.runs_of(region, setup)]
        values = np.array([getattr(self._measures[run], name) for run in runs], float)
        return 100 * values if name.endswith("coverage") else values

    def means(self, region: str, setup: Setup) -> dict[str, float]:
        return {label: self.values(region, setup, name).mean() for name, label in MEASURES.items()}

    def typical_route(self, region: str, setup: Setup) -> Route:
        """That of the seed with the median risk coverage."""
        order = np.argsort(self.values(region, setup, "risk_coverage"), kind="stable")
        return np.array(self.records(region, setup)[order[len(order) // 2]].route)

    def curves(self, region: str, setup: Setup, name: str) -> Floats:
        """[seed, iteration]"""
        return np.array([record.curves[name] for record in self.records(region, setup)])

    def coverage_curves(self, region: str, name: str) -> Floats:
        """One of DNHRF's curves as risk coverage."""
        problem = self.area.regions[region]
        return 100 * self.curves(region, DNHRF, name) / problem.prizes[problem.targets].sum()
