"""Telling apart the sites that share a four-character code, by their long names and header positions."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np

from wad.inputs.checks import names_text
from wad.inputs.coordinates import HEADER_ERROR_M, SAME_SITE_M
from wad.inputs.spool import Piece
from wad_core.arrays import Floats, norm
from wad_core.errors import InputError
from wad_core.formats.rinex.header import Vector
from wad_core.formats.stations import Station, long_name, on_ground, same_station, station_key
from wad_core.gnss.frames import ecef_to_geodetic

_log = logging.getLogger(__name__)

_BEFORE_COUNTRY = 6  # characters of a long name: code, monument and receiver

_Signs = tuple[str | None, Vector | None]  # what a file says of its site: the long name and the position


@dataclass(eq=False)
class Site:
    """The observations of one place."""

    code: str
    long_name: str | None = None
    ecef_m: Vector | None = None
    pieces: list[Piece] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The fullest name that its files give."""
        return self.long_name or self.code

    @property
    def files(self) -> list[str]:
        """In the order in which they were read."""
        return list(dict.fromkeys(piece.file for piece in self.pieces))

    def distance_m(self, ecef_m: Floats | Vector | None) -> float:
        """From its headers' position; NaN if either is unknown."""
        if ecef_m is None or self.ecef_m is None:
            return np.nan
        return float(norm(np.subtract(ecef_m, self.ecef_m)))

    def pieces_of(self, station_id: str) -> list[Piece]:
        """Its pieces, as those of that station."""
        return [replace(piece, station=station_id) for piece in self.pieces]


def sites_by_code(pieces: Sequence[Piece], moving: bool = False) -> dict[str, list[Site]]:
    """The distinct sites under each code. The headers of a receiver that moves tell nothing."""
    by_signs: dict[str, dict[_Signs, list[Piece]]] = defaultdict(lambda: defaultdict(list))
    for piece in pieces:
        position_m = None if moving else _position_m(piece)
        by_signs[station_key(piece.station)][_long_name(piece), position_m].append(piece)
    return {code: _sites(code, groups) for code, groups in by_signs.items()}


def assign(sites: Sequence[Site], stations: Sequence[Station]) -> dict[str, Site]:
    """The site of each listed station, among those of one code. Sites that none has are warned of."""
    assigned: dict[str, Site] = {}
    for station in stations:
        if site := _site_of(station, sites, stations):
            assigned[station.id] = site
    for station in stations:
        unclaimed = [site for site in sites if site not in assigned.values()]
        if station.id not in assigned and (site := _under_another_country(station, unclaimed)):
            assigned[station.id] = site
            _log.warning(
                "%s: taken as %s, which is listed at that place, though the name there is %s.",
                *(names_text(site.files), station.id, site.name),
            )
    for site in sites:
        claimants = [name for name, own in assigned.items() if own is site]
        if len(claimants) > 1:
            raise InputError(
                f"{names_text(site.files)}: may be of {' or '.join(claimants)}. "
                "Give the list their coordinates, or the files their long names."
            )
        if not claimants:
            _log.warning(
                "%s: left out, as the site there (%s) only shares its code with %s.",
                *(names_text(site.files), _description(site), " and ".join(each.id for each in stations)),
            )
    return assigned


def distinct_names(sites: Sequence[Site]) -> list[str] | None:
    """Ids for sites that no list names: a lone one's code, else long names; None unless those differ."""
    if len(sites) == 1:
        return [sites[0].pieces[0].station]
    names = [site.long_name for site in sites if site.long_name]
    return names if len(set(names)) == len(sites) else None


def shared_code(sites: Sequence[Site]) -> InputError:
    """The refusal of sites among which nothing chooses."""
    which = " and ".join(f"{names_text(site.files)} ({_description(site)})" for site in sites[:3])
    return InputError(
        f"{which} are of different sites with the code {sites[0].code}. List the one that you mean with its "
        "coordinates or long name, or take out the other's files. For a receiver that moves, give --moving."
    )


def _long_name(piece: Piece) -> str | None:
    names = long_name(piece.header.marker), long_name(PurePath(piece.file).name.partition("_")[0])
    return next((name for name in names if name and station_key(name) == station_key(piece.station)), None)


def _position_m(piece: Piece) -> Vector | None:
    stated_m = piece.header.position_ecef_m
    return stated_m if stated_m and on_ground(np.array(stated_m)) else None


def _sites(code: str, groups: dict[_Signs, list[Piece]]) -> list[Site]:
    """The files that say most found the sites. Others join one, if only one fits them."""
    sites: list[Site] = []
    for name, ecef_m in sorted(groups, key=lambda signs: (signs[0] is None, signs[1] is None)):
        fitting = [
            site
            for site in sites
            if same_station(site.name, name or code) and not site.distance_m(ecef_m) > SAME_SITE_M
        ]
        if len(fitting) != 1:
            fitting = [Site(code, name)]
            sites += fitting
        fitting[0].ecef_m = fitting[0].ecef_m or ecef_m
        fitting[0].pieces += groups[name, ecef_m]
    return sites


def _site_of(station: Station, sites: Sequence[Site], stations: Sequence[Station]) -> Site | None:
    """By the long name, then by position. A lone candidate needs neither, unless another station is there."""
    others = [each for each in stations if each is not station]
    candidates = [
        site
        for site in sites
        if same_station(site.name, station.id)
        and (site.long_name or not any(_is_nearer(site, other, station) for other in others))
    ]
    named = [site for site in candidates if site.long_name and site.long_name == long_name(station.id)]
    candidates = named or candidates
    if len(candidates) <= 1:
        return next(iter(candidates), None)
    here = [site for site in candidates if site.distance_m(station.marker_ecef_m) <= SAME_SITE_M]
    if len(here) != 1:
        raise shared_code(candidates)
    return here[0]


def _under_another_country(station: Station, sites: Sequence[Site]) -> Site | None:
    """The one site at the station's listed place whose long name differs only in the country."""
    here = [
        site
        for site in sites
        if site.name[:_BEFORE_COUNTRY] == station.id[:_BEFORE_COUNTRY].upper()
        and site.distance_m(station.marker_ecef_m) <= HEADER_ERROR_M
    ]
    return here[0] if len(here) == 1 else None


def _is_nearer(site: Site, one: Station, other: Station) -> bool:
    one_m, other_m = site.distance_m(one.marker_ecef_m), site.distance_m(other.marker_ecef_m)
    return one_m <= SAME_SITE_M and not other_m <= one_m


def _description(site: Site) -> str:
    if site.ecef_m is None:
        return site.name
    lat_deg, lon_deg = np.degrees(ecef_to_geodetic(np.array(site.ecef_m))[:2])
    return f"{site.name} at {lat_deg:.3f}°, {lon_deg:.3f}°"
