"""Vehicles that fly their predicted tracks on a clock that moves only when the executor sleeps."""

import math
from dataclasses import replace

import numpy as np

from firepatrol.app.execution.executor import PatrolExecutor
from firepatrol.app.execution.inputs import PlannerInputs, RiskMapInput
from firepatrol.app.execution.ports import Started, VehicleState, drone_name
from firepatrol.config.settings_file import load_settings
from firepatrol.flight.errors import LinkDown, TooLate
from firepatrol.formats.missions import read_mission
from firepatrol.geo.frame import Position
from firepatrol.mission.energy import predict

PACE = 20.0  # seconds of flight to one of the clock's
LONGEST_S = 20_000.0


def predicted(mission):
    return predict(mission, mission.intent.vehicle, mission.intent.wind)


class FakeClock:
    def __init__(self):
        self.now, self.each_tick = 0.0, []

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        if self.now * PACE > LONGEST_S:
            raise KeyboardInterrupt("The patrol never ends")  # the executor survives any Exception
        for action in list(self.each_tick):
            action()

    def when(self, condition, action):
        """Does the action once, at the first tick that meets the condition."""

        def look():
            if condition():
                self.each_tick.remove(look)
                action()

        self.each_tick.append(look)


class FakeVehicle:
    silent_s, was_ready, briefing = 0.0, True, ""

    def __init__(self, number, drones, home, clock):
        self.number, self.name, self._clock = number, drone_name(number, drones), clock
        self.state = VehicleState(0.0, True, True, "fake", 0.0, home, home, 1.0)
        self.uploads, self.notes, self.track = [], [], []  # a row of the track: time, lat, lon
        self.refused_swaps = self.cancels = 0
        self.drain = 1.0
        clock.each_tick.append(self._move)

    def change(self, **fields):
        self.state = replace(self.state, **fields)

    @property
    def flown_s(self):
        return self._clock.now * PACE - self._took_off_s if self.state.in_air else -math.inf

    def upload(self, file):
        self.uploads.append(file)
        return []

    def start(self, file, log):
        self._fly(read_mission(file))
        self._took_off_s = self._clock.now * PACE
        self.change(flight=self.state.flight + 1, flight_state="flying", flight_over=False)
        self.change(armed=True, in_air=True, mission_item=0)
        return Started(self.state.flight, None)

    def swap(self, file, reason):
        new, shared = read_mission(file), self.state.mission_item
        self._require_link()
        assert new.items[:shared] == self.mission.items[:shared]
        if self.refused_swaps:
            self.refused_swaps -= 1
            raise TooLate("The vehicle is past the turn.")
        self._fly(new)
        return []

    def kept(self, ahead_s):
        self._require_link()
        return self.state.mission_item + 2

    def collect_log(self, flight):
        pass

    def lose_link(self, state="out_of_sight"):
        self.change(connected=False, flight_state=state)

    def regain_link(self):
        self.change(connected=True, flight_state="flying")

    def cancel(self):
        self.cancels += 1

    def note(self, text):
        self.notes.append(text)

    def _require_link(self):
        if not self.state.connected:
            raise LinkDown("The link is down.")

    def _fly(self, mission):
        self.mission, self._path = mission, predicted(mission)

    def _move(self):
        if self.state.connected:
            self.change(vehicle_time_s=self._clock.now * PACE)
        if not self.state.in_air:
            return
        path, time_s = self._path, self.flown_s
        here = Position(*(float(np.interp(time_s, path.time_s, axis)) for axis in path.latlon.T))
        self.track.append((self._clock.now * PACE, *here))
        if not self.state.connected:
            return
        used = (
            np.interp(time_s, path.time_s, path.energy_m) / self.mission.intent.vehicle.capacity_m
        )
        item = path.item[min(np.searchsorted(path.time_s, time_s), len(path.item) - 1)]
        self.change(position=here, mission_item=int(item), battery=round(1 - self.drain * used, 2))
        if time_s >= path.duration_s:
            self.change(flight_state="landed", flight_over=True, armed=False, in_air=False)


class FakeFleet:
    """An executor with its vehicles, inputs and events, over a Landscape."""

    def __init__(self, land, folder, drones=1, **sections):
        land.write(folder)
        values = {
            "site": {"risk": folder / "risk.tif", "dem": [folder / "dem.tif"], "rule": "levels"},
            "vehicle": {"range_km": 8.0},
            "search": {"iterations": 10, "workers": 1},
            "replan": {"iterations": 10},
            "ros": {"out": folder / "out", "dated_folders": False},
        }
        for name, changes in sections.items():
            values[name] = values.get(name, {}) | changes
        self.land, self.clock, self.events = land, FakeClock(), []
        self.inputs = PlannerInputs(self.clock)
        self.inputs.risk_map = RiskMapInput()
        self.drones = [FakeVehicle(k + 1, drones, land.base, self.clock) for k in range(drones)]
        self.patrol = PatrolExecutor(
            1, load_settings(None, values), self.drones, self.inputs, self._announce, self.clock
        )

    def _announce(self, kind, text, drone=0, seconds=0.0):
        self.events.append((kind, text))

    def after(self, flown_s, action, drone=1):
        self.clock.when(lambda: self.drones[drone - 1].flown_s >= flown_s, action)

    def run(self):
        self.patrol.run()
        return self.patrol.error.code if self.patrol.error else ""

    def said(self, kind):
        return [text for one, text in self.events if one == kind]

    def track(self, drone=1):
        """Rows of time, x and y."""
        rows = np.array(self.drones[drone - 1].track)
        return np.c_[rows[:, 0], self.land.frame.to_xy(rows[:, 1:])]
