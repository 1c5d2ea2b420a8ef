"""The page that shows what input files were taken to be."""

from collections.abc import Sequence

import numpy as np
import shapely

from firepatrol.report.base_map import BaseMap, flat_shape
from firepatrol.report.drawing import SOUTHWARDS, box_of
from firepatrol.report.render import fill_in
from firepatrol.site.overlay import MapFeature
from firepatrol.site.site import Site
from firepatrol.site.zones import Zone


def site_page(
    site: Site, facts: Sequence[tuple[str, Sequence[str]]], shapes: Sequence[MapFeature] = ()
) -> str:
    """HTML with a card for each heading in `facts`, and a map with the `shapes` outlined."""
    # A ceiling may cover a whole country, so the view fits it only if there is nothing else.
    local = [zone for zone in site.zones if not zone.floor]
    drawn: Sequence[MapFeature | Zone] = shapes or local or site.zones or site.overlay
    corners = shapely.get_coordinates([flat_shape(one.shape, site.frame) for one in drawn])
    corners = np.vstack([corners, site.targets.xy * SOUTHWARDS])
    focus = box_of(corners if len(corners) else np.zeros((1, 2)))
    layers = BaseMap(site.frame, site, focus, shapes=shapes)
    return fill_in("site.html.j2", layers, {}, site=site, facts=facts)
