"""The one area to stay inside, and the ceilings that its upper limits set."""

from collections.abc import Iterator, Sequence

import shapely

from firepatrol.core.errors import InputError
from firepatrol.formats.gis.vectors.feature import Feature, some_of
from firepatrol.formats.gis.zone_limits import GROUND, UNLIMITED, limit_of
from firepatrol.geo.frame import Position
from firepatrol.site.zones import Height, Zone, clipped_to_frame


class NoUsableZone(InputError):
    """A zone file gives no area that can be flown round or inside."""

    code = "NO_USABLE_ZONE"


def keep_in_zone(allowed: list[Feature], fences: list[Feature], around: Sequence[Position]) -> Zone:
    """Any of the keep-in shapes will do, but a vehicle must be inside each inclusion fence."""
    groups = [fence.parts for fence in fences]
    groups += [tuple(part for area in allowed for part in area.parts)] if allowed else []
    shapes = [shapely.union_all(parts) for parts in groups]
    shape = shapely.intersection_all(
        [clipped_to_frame(s, around[0]) for s in shapes] if around else shapes
    )
    name = some_of(feature.name for feature in allowed + fences)
    if not shape.area:
        raise NoUsableZone(
            f"The keep-in area ({name}) leaves no ground near the site. Check that it is drawn "
            "round the base, and that inclusion fences overlap."
        )
    return Zone(name, shape, keep_in=True)


def keep_in_ceilings(allowed: list[Feature], notes: list[str]) -> Iterator[Zone]:
    """Each upper limit binds, except where another keep-in shape allows more."""
    shapes = [shapely.union_all(area.parts) for area in allowed]
    uppers = [upper_limit(area) for area in allowed]
    grounded = [(limit_of(area, "lower") or ("", GROUND))[1] == GROUND for area in allowed]
    tree, raised = shapely.STRtree(shapes), []
    for area, shape, upper, on_ground in zip(allowed, shapes, uppers, grounded, strict=True):
        others = tree.query(shape).tolist()
        under = shapely.union_all([shapes[n] for n in others if grounded[n]])
        if not on_ground and (shape - under).area:
            raised.append(area.name)
        higher = [shapes[n] for n in others if _is_higher(uppers[n], upper)]
        if upper != UNLIMITED and (bound := shape - shapely.union_all(higher)).area:
            yield Zone(f"above the keep-in area {area.name}", bound, floor=upper)
    if raised:
        notes.append(
            f"The lower limit of the keep-in area {some_of(raised)} is NOT enforced. Choose a "
            "--band that lies above it."
        )


def upper_limit(area: Feature) -> Height:
    limit = limit_of(area, "upper")
    if limit is None:
        return UNLIMITED
    if limit.height is None:
        raise NoUsableZone(
            f"The upper limit of the keep-in area {area.name!r} is {limit.text[:40]!r}, which "
            "leaves its unit or its reference open. Write it like 120 m AGL or 5000 ft AMSL."
        )
    return limit.height


def _is_higher(one: Height, other: Height) -> bool:
    comparable = one == UNLIMITED or one.above_ground == other.above_ground
    return comparable and one.metres > other.metres
