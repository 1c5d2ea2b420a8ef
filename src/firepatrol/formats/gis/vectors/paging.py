"""Refuse a download that is only one page of a map service's answer."""

from collections.abc import Iterator
from typing import Any

from firepatrol.formats.gis.vectors.feature import BadShape, Source, lowered
from firepatrol.formats.gis.vectors.properties import plain_key

# ArcGIS, WFS, OGC API Features, STAC, OData, Socrata, Opendatasoft, openAIP and Django REST.
_HOLDERS = {"properties", "metadata", "meta", "context", "pagination", "paging", "pageinfo", "page"}
_HOLDERS |= {"links", "searchmetadata", "info"}
_CUT = {"exceededtransferlimit", "truncated", "istruncated", "hasmore", "hasnext", "hasnextpage"}
_CUT |= {"incomplete", "incompleteresults", "limitexceeded", "partial"}
_TOTALS = {"numbermatched", "totalfeatures", "matched", "total", "totalcount", "totalresults"}
_TOTALS |= {"count", "totalitems", "totalrecords", "totalelements", "nhits", "numberoffeatures"}
_TOTALS |= {"numberreturned", "featurecount"}
_PAGES = {"totalpages", "pages", "pagecount", "lastpage"}
_NEXT = {"next", "nextpage", "nextlink", "nexturl", "nextcursor", "nextpagetoken", "nexttoken"}
_NEXT |= {"odatanextlink", "iotnextlink", "continuationtoken", "prev", "previous", "prevpage"}
_OFFSETS = {"startindex", "offset", "resultoffset"}
_USUAL_LIMITS = (1000, 2000, 5000, 10_000)


def require_whole(top: dict[str, Any], count: int, source: Source) -> None:
    """`count` is how many features the document holds."""
    marks = list(_marks(top))
    totals = [_number(value) for key, value in marks if plain_key(key) in _TOTALS]
    # Some services link to a next page even when they have given every match.
    matched = [
        _number(v) for key, v in marks if plain_key(key) in ("numbermatched", "totalfeatures")
    ]
    all_matched = count in matched
    for key, value in marks:
        name, text = plain_key(key), str(value).lower()
        if (
            (name in _CUT and text in ("true", "1", "yes"))
            or (name in _TOTALS and _number(value) > count)
            or (name in _PAGES and _number(value) > 1)
            or (name in _OFFSETS and _number(value) > 1)
            or (name in _NEXT and value and not all_matched)
            or (name == "remark" and "runtime error" in text)  # Overpass ran out of time
        ):
            raise BadShape(
                f"{source.path} is incomplete: it is only one page of a download, with {count} "
                f"feature(s) and {key}: {str(value)[:60]}. Ask the service for a smaller area, or "
                "merge all the pages into one file."
            )
    if count in _USUAL_LIMITS and count not in totals:
        source.notes.append(
            f"{source.path.name} has exactly {count} features, where many map services cut a "
            "download off. Check that none is missing."
        )


def _marks(top: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in top.items():
        if plain_key(key) not in _HOLDERS:
            yield key, value
        elif isinstance(value, list):
            links = map(lowered, value)
            yield from ((str(link.get("rel")), link.get("href", "a link")) for link in links)
        else:
            yield from _marks(lowered(value))


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):  # WFS may say "unknown"
        return -1
