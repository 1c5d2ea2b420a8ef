"""How fast a battery really drains, against the plan."""

from dataclasses import dataclass

import numpy as np

from firepatrol.fleet.replan.drone import OPENING_ITEMS, Drone

# All in shares of the battery.
RESOLUTION = 0.01  # autopilots report whole percent
SAMPLE, LEAST_SPAN, WINDOW = 0.0005, 0.04, 0.15
ALARM_AGAIN = 0.015


@dataclass(frozen=True)
class BatteryForecast:
    """What a drone's battery can still do."""

    drone: Drone
    drain: float = 1.0  # against the plan; never less, since a frugal start is no promise
    short: bool = False  # the flying mission would eat into the reserve

    def on_landing(self, cost_m: float) -> float | None:
        """The battery left after a mission that costs so much from its take-off."""
        if self.drone.battery is None:
            return None
        to_come = (cost_m - self.drone.spent_m) / self.drone.intent.vehicle.capacity_m
        return self.drone.battery - self.drain * to_come

    def keeps_reserve(self, cost_m: float) -> bool:
        left = self.on_landing(cost_m)
        return left is None or left >= self.drone.intent.vehicle.reserve - RESOLUTION

    def budget_m(self, margin: float) -> float:
        """What a new mission may cost from its take-off."""
        drone, vehicle = self.drone, self.drone.intent.vehicle
        if drone.battery is None:
            return drone.prediction.cost_m
        to_spend = vehicle.budget_m(drone.battery - margin) / self.drain
        return min(drone.spent_m + to_spend, vehicle.range_m)


class BatteryEstimator:
    """One flight's readings, against the energy that its plan foresaw."""

    def __init__(self) -> None:
        self._readings: list[tuple[float, float]] = []
        self._drain = self._sure_drain = 1.0
        self._alarm, self._alarmed_at = False, np.inf

    def read(self, drone: Drone) -> bool:
        """True when it is time to replan. It then stays quiet until the battery falls further."""
        # In a take-off, a landing or a hold, the position does not tell how much was spent.
        en_route = OPENING_ITEMS <= drone.item < len(drone.mission.items) - 1
        if drone.battery is None or not en_route or drone.is_holding:
            return False
        self._fit(drone.spent_m / drone.intent.vehicle.capacity_m, drone.battery)
        if drone.battery > self._alarmed_at - ALARM_AGAIN or not self._is_short(drone):
            return False
        self._alarm, self._alarmed_at = True, drone.battery
        return True

    def take_forecast(self, drone: Drone) -> BatteryForecast:
        """Answers the alarm, which holds even if a later reading rounds the other way."""
        short, self._alarm = self._alarm or self._is_short(drone), False
        return BatteryForecast(drone, self._drain, short)

    def _is_short(self, drone: Drone) -> bool:
        return not BatteryForecast(drone, self._sure_drain).keeps_reserve(drone.prediction.cost_m)

    def _fit(self, spent: float, battery: float) -> None:
        if self._readings and spent < self._readings[-1][0] + SAMPLE:
            return
        self._readings = [row for row in self._readings if row[0] >= spent - WINDOW]
        self._readings.append((spent, battery))
        if (span := spent - self._readings[0][0]) >= LEAST_SPAN:
            planned, left = np.array(self._readings).T
            self._drain = max(-float(np.polyfit(planned, left, 1)[0]), 1.0)
            # Rounding alone can tilt a short line, and must not raise the alarm.
            self._sure_drain = self._drain if self._drain > 1 + RESOLUTION / span else 1.0
