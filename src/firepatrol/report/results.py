"""From logs to replay.json and report.html: the one call behind replay, fly, demo and ROS."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from firepatrol.analysis.judgement import CONSOLE_WARNING
from firepatrol.analysis.measures import Review
from firepatrol.analysis.multi_log import read_logs, require_one_region
from firepatrol.analysis.review import review
from firepatrol.analysis.summary import summary_of
from firepatrol.analysis.surroundings import with_maps
from firepatrol.core.output import staged_folder
from firepatrol.core.progress import Progress, silent
from firepatrol.mission.camera import Camera
from firepatrol.mission.items import Mission
from firepatrol.mission.track import Event
from firepatrol.report.content import Content
from firepatrol.report.flight import flight_content
from firepatrol.report.render import render
from firepatrol.site.settings import SiteSettings
from firepatrol.site.site import Site


@dataclass(frozen=True, eq=False)
class Replay:
    reviews: tuple[Review, ...]
    summary: dict[str, Any]  # as in replay.json
    page: Path
    text: str  # the verdict, for a terminal

    @property
    def safe(self) -> bool:
        return all(review.safe for review in self.reviews)


def write_replay(
    logs: Sequence[Path],
    out: Path,
    *,
    missions: Sequence[Mission] = (),
    site: Site | None = None,
    maps: SiteSettings | None = None,
    cameras: Sequence[Camera | None] = (),
    simulated: str | None = None,
    warnings: Sequence[str] = (),
    progress: Progress = silent,
) -> Replay:
    """Measures every vehicle in the logs and writes both files into `out`, or neither.

    Missions are paired with flights by fit. The files that `maps` names take the place of the
    site's, and `cameras`, which the vehicles take in turn, that of the missions'. `simulated`
    names the simulator that flew. `warnings` are those that the user was given and no log holds.
    """
    with staged_folder(out, inputs=[*logs, *(site.inputs if site else ())]) as folder:
        tracks = read_logs(logs, progress)
        tracks = [replace(track, simulated=simulated or track.simulated) for track in tracks]
        require_one_region(tracks, missions, site)
        if told := tuple(
            Event(float(tracks[0].time_s[0]), "message", CONSOLE_WARNING + text)
            for text in warnings
        ):
            tracks[0] = replace(tracks[0], events=told + tracks[0].events)
        planned = [mission.intent.camera for mission in missions if mission.intent]
        sight_m = max((camera.reach_m for camera in cameras or planned if camera), default=0.0)
        site = with_maps(site, maps, tracks, missions, sight_m) if maps else site
        progress("Measuring the flight", 0)
        reviews = tuple(
            review(
                track, missions, site, cameras[index % len(cameras)] if cameras else "as planned"
            )
            for index, track in enumerate(tracks)
        )
        progress("Writing the report", 0)
        summary = summary_of(reviews)
        content = flight_content(reviews, site)
        (folder / "replay.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")
        (folder / "report.html").write_text(render(content), "utf-8", "replace")
    page = Path(out) / "report.html"
    return Replay(reviews, summary, page, f"{_text(content)}\nReport: {page}")


def _text(content: Content) -> str:
    lines = [f"{content.headline.title}. {content.headline.reason}"]
    lines += [f"{label}." for label in content.labels]
    lines += [
        f"  {label:<22}{value}" + (f" ({remark})" if remark else "")
        for label, value, remark in content.figures
    ]
    lines += [text for card in content.cards if card.key != "site" for text in card.sentences[:1]]
    lines += [
        f"{'Fault' if fault else 'Warning'}: {about + ': ' if about else ''}{text}"
        for text, about, fault, _ in content.notes
    ]
    return "\n".join(lines)
