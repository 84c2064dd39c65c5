"""Where each station's marker is: by the list, else by a survey, else by its RINEX header."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wad.inputs.spool import Piece
from wad.inputs.station_warnings import StationWarnings, own_unless_given
from wad_core.arrays import Floats, norm
from wad_core.formats.stations import Station, on_ground, same_station
from wad_core.formats.surveys import YEAR_S, Survey
from wad_core.gnss.frames import enu_axes_at
from wad_core.gnss.time import DAY_S, iso

_log = logging.getLogger(__name__)

SAME_SITE_M = 1000.0  # beyond this, two positions are of two sites that share a code
HEADER_ERROR_M = 100.0  # a header may hold a single fix, tens of metres off
_MOVED_M = 0.1

_NO_POSITION = (
    "[station|stations] %s [is|are] left out: neither the list, a coordinate file nor [its|their] "
    "[header|headers] [gives|give] [its|their] [position|positions]."
)
_FROM_HEADER = (
    "[station|stations] %s [has|have] %s coordinates, so those of [its|their] RINEX [header|headers] are "
    "used. They may be metres off (NOAA's are NAD 83): list surveyed ones, or add a SINEX, NOAA or GEONET "
    "coordinate file."
)
_NO_INTEGRITY = " Until then, [this|these] user['s|s'] errors say nothing of integrity."
_NO_VELOCITY = (
    "the [position|positions] of %s in %s [is|are] of %s and [has|have] no velocity; "
    "stations move by centimetres a year."
)


def needs_survey(station: Station) -> bool:
    """Whether the list leaves the station's true position open."""
    return station.marker_ecef_m is None or station.rough


def located(
    station: Station,
    pieces: Sequence[Piece],
    surveys: Sequence[Survey],
    warnings: StationWarnings | None = None,
) -> Station | None:
    """The station with its marker, rough if a header's; None, with a warning, if nothing gives one."""
    header_m = _header_m(pieces)
    if station.marker_ecef_m is not None and not station.rough:
        if header_m is not None and (apart_m := norm(station.marker_ecef_m - header_m)) > HEADER_ERROR_M:
            _log.warning(
                "the position given for station %s is %.0f m from that of its RINEX header. Check it.",
                *(station.id, apart_m),
            )
        return station
    own = [survey for survey in surveys if same_station(survey.station, station.id)]
    with own_unless_given(warnings) as warnings:
        marker_m = _surveyed_m(station.id, pieces, own, header_m, warnings) if own else None
        if marker_m is None and header_m is None:
            warnings.add(_NO_POSITION, station.id)
            return None
        rough = marker_m is None and not pieces[0].header.simulated
        if rough:
            caveat = _NO_INTEGRITY * (station.role == "user")
            warnings.add(_FROM_HEADER + caveat, station.id, "only rough" if station.rough else "no surveyed")
    return replace(station, marker_ecef_m=header_m if marker_m is None else marker_m, rough=rough)


def moving_user(station: Station, pieces: Sequence[Piece]) -> Station:
    """A user that needs no marker. Whatever position it has only places it on maps."""
    if station.marker_ecef_m is not None:
        return station
    return replace(station, marker_ecef_m=_header_m(pieces), rough=True)


def _header_m(pieces: Sequence[Piece]) -> Floats | None:
    stated = (np.array(piece.header.position_ecef_m or (0.0, 0.0, 0.0)) for piece in pieces)
    return next(filter(on_ground, stated), None)


def _surveyed_m(
    name: str,
    pieces: Sequence[Piece],
    surveys: Sequence[Survey],
    header_m: Floats | None,
    warnings: StationWarnings,
) -> Floats | None:
    first_s, last_s = pieces[0].first_s, max(piece.last_s for piece in pieces)
    noon_s = (round(first_s) // DAY_S + 0.5) * DAY_S  # of the first day, so that later data change nothing
    here = [each for each in surveys if header_m is None or norm(each.ecef_m - header_m) < SAME_SITE_M]
    if not here:
        _log.warning(
            "%s: its %s is over 1 km from that of the RINEX header, and is not used.", surveys[0].file, name
        )
        return None
    best = min(here, key=lambda survey: (survey.age_s(noon_s), abs(survey.time_s - noon_s)))
    ecef_m = best.at(first_s)
    if best.velocity_m_yr is None and best.age_s(noon_s) > YEAR_S:
        warnings.add(_NO_VELOCITY, name, best.file, iso(best.time_s)[:10])
    around = (
        each for each in here if each.file == best.file and first_s - DAY_S < each.time_s < last_s + DAY_S
    )
    if (moved_m := max((norm(each.at(first_s) - ecef_m) for each in around), default=0.0)) > _MOVED_M:
        _log.warning(
            "%s: %s moves by %.2f m about these days, but is taken as fixed.", best.file, name, moved_m
        )
    if best.of_antenna:  # the header's offset will be added to the marker again
        ecef_m = ecef_m - np.array(pieces[0].header.antenna_enu_m) @ enu_axes_at(ecef_m)
    return ecef_m
