"""PX4's Return, in the kinds that RTL_TYPE chooses between. None of them knows the terrain."""

import math

from firepatrol.sim.airframe import Airframe, Point
from firepatrol.sim.announcer import Announcer
from firepatrol.sim.channel import INFO
from firepatrol.sim.guidance import Guidance, Steering
from firepatrol.sim.navigator import Navigator
from firepatrol.sim.parameters import Parameters

_TO_LANDING, _ALONG_MISSION, _TO_NEAREST, _FEWER_ITEMS = 1, 2, 3, 4  # RTL_TYPE


class ReturnMode:
    def __init__(
        self, body: Airframe, guidance: Guidance, navigator: Navigator, parameters: Parameters,
        announcer: Announcer,
    ) -> None:  # fmt: skip
        self._body, self._guidance, self._navigator = body, guidance, navigator
        self._parameters, self._announcer = parameters, announcer

    def fly(self) -> Steering:
        if self._body.on_ground:
            return
        if self._follows_mission:
            yield from self._along_mission()
        else:
            destination, onward = self._destination()
            amsl_m = self._altitude(destination)
            above_m = amsl_m - destination[2]
            text = f"RTL: start return at {amsl_m:.0f} m ({above_m:.0f} m above destination)\t"
            self._announcer.say(INFO, text)
            yield from self._guidance.climb(amsl_m)
            yield from self._guidance.leg((*destination[:2], amsl_m))
            yield from self._through(onward)
        self._announcer.say(INFO, "RTL: land at destination\t")
        yield from self._guidance.land()

    def duration_s(self) -> float:
        """PX4's estimate with its margins. It has none for a Return along the mission."""
        if self._follows_mission:
            return math.nan
        parameters, (destination, _) = self._parameters, self._destination()
        amsl_m = self._altitude(destination)
        seconds = (
            (amsl_m - self._body.z) / parameters["MPC_Z_V_AUTO_UP"]
            + self._away_m(destination) / parameters["MPC_XY_CRUISE"]
            + (amsl_m - destination[2]) / parameters["MPC_Z_V_AUTO_DN"]
        )
        return seconds * parameters["RTL_TIME_FACTOR"] + parameters["RTL_TIME_MARGIN"]

    @property
    def _follows_mission(self) -> bool:
        kind = self._parameters["RTL_TYPE"]
        return kind in (_ALONG_MISSION, _FEWER_ITEMS) and self._navigator.valid

    def _destination(self) -> tuple[Point, list[Point]]:
        """Where the straight line leads, and the rest of the mission's landing if it is that."""
        navigator, kind = self._navigator, self._parameters["RTL_TYPE"]
        choices = [(point, list[Point]()) for point in navigator.rally]
        if kind in (_TO_LANDING, _TO_NEAREST) and (landing := navigator.landing_sequence()):
            choices.append((landing[0], [*landing[:-1], (*landing[-1][:2], math.nan)]))
        if kind != _TO_LANDING or not choices:
            choices.insert(0, (navigator.home, []))
        return min(choices, key=lambda choice: self._away_m(choice[0]))

    def _altitude(self, destination: Point) -> float:
        """Within RTL_MIN_DIST, PX4 climbs only to a cone round the destination."""
        parameters, away_m = self._parameters, self._away_m(destination)
        height_m, cone_deg = parameters["RTL_RETURN_ALT"], parameters["RTL_CONE_ANG"]
        if cone_deg > 0 and away_m <= parameters["RTL_MIN_DIST"]:
            height_m = min(height_m, away_m / math.tan(math.radians(cone_deg)))
        return max(self._body.z, destination[2] + height_m)

    def _along_mission(self) -> Steering:
        navigator = self._navigator
        behind, ahead = navigator.waypoints(0, navigator.seq), navigator.waypoints(navigator.seq)
        landing = navigator.landing_sequence()
        nearer = self._parameters["RTL_TYPE"] == _ALONG_MISSION or len(ahead) < len(behind)
        navigator.resume_speed()
        if landing and nearer:
            yield from self._through([*ahead, (*landing[-1][:2], math.nan)])
        else:
            yield from self._through([*reversed(behind), (*navigator.home[:2], math.nan)])

    def _through(self, points: list[Point]) -> Steering:
        """Without the holds, so v1.18 can miss a waypoint. NaN keeps the altitude."""
        guidance = self._guidance
        for number, (x, y, z) in enumerate(points, 1):
            onward = points[number] if number + 1 < len(points) else None
            yield from guidance.leg((x, y, guidance.goal[2] if math.isnan(z) else z), 0.0, onward)

    def _away_m(self, point: Point) -> float:
        return math.dist(self._body.point[:2], point[:2])
