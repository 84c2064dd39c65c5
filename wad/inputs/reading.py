"""One pass over a run's files: observations into the spool, and navigation and surveys into memory."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from wad.inputs.files import InputFile, checksum, for_each, has_observation_name, has_rinex_name
from wad.inputs.roster import has_list_name
from wad.inputs.spool import Piece, Spool
from wad_core.arrays import take
from wad_core.formats.message_logs_sources import has_log_name
from wad_core.formats.notes import Notes, warn_together
from wad_core.formats.packing import Member, members
from wad_core.formats.rinex.header import Header, first_header, kind_of
from wad_core.formats.rinex.navigation import Navigation, parse_navigation
from wad_core.formats.rinex.observations import ObservationReader
from wad_core.formats.rinex.signals import usable
from wad_core.formats.rtcm.files import RtcmReader, is_rtcm
from wad_core.formats.stations import same_station
from wad_core.formats.surveys import Survey, is_survey, parse_surveys
from wad_core.progress import Progress


@dataclass(frozen=True)
class Observed:
    """An observation file."""

    station: str | None
    header: Header
    epochs: int
    signals: Counter[str]  # how many codes and carriers were taken of each type


@dataclass
class Contents:
    """What some files hold for a run."""

    pieces: list[Piece] = field(default_factory=list)
    navigation: dict[str, Navigation] = field(default_factory=dict)  # by file
    observed: dict[str, Observed] = field(default_factory=dict)  # by file
    surveys: list[Survey] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    notes: list[Notes] = field(default_factory=list)
    others: set[str] = field(default_factory=set)  # observation files of stations that were not asked for
    lists: set[str] = field(default_factory=set)  # files named like a station list
    outside_s: list[float] = field(default_factory=list)  # first and last epochs of what the span left out
    markers: dict[str, str] = field(default_factory=dict)  # of the files in `others`
    unread: set[str] = field(default_factory=set)  # files that seem to be observations, and cannot be read

    @property
    def fitted_ephemerides(self) -> bool:
        """Whether any ephemeris comes from a file that is marked as not broadcast."""
        return any(each.fitted and len(each.records) for each in self.navigation.values())

    def signals(self, station: str) -> Counter[str]:
        """The types taken from one station's files."""
        files = {piece.file for piece in self.pieces if piece.station == station}
        return sum((self.observed[file].signals for file in sorted(files)), Counter())


@dataclass(frozen=True)
class Reading:
    """What to take from the files."""

    spool: Spool
    owner: Callable[[str, str], str | None]  # a marker and a file name -> the station's id, if it is wanted
    start_s: float
    end_s: float
    with_surveys: bool
    date_s: float | None = None  # the first day of RTCM files that do not tell theirs

    def read(self, files: Sequence[InputFile], progress: Progress) -> Contents:
        """The contents of all the files. Their oddities are logged in the files' order."""
        total = Contents()
        for one in for_each(files, self._file, progress):
            total.pieces += one.pieces
            total.surveys += one.surveys
            total.outside_s += one.outside_s
            total.others |= one.others
            total.markers |= one.markers
            total.unread |= one.unread
            total.lists |= one.lists
            total.navigation |= one.navigation
            total.observed |= one.observed
            total.notes += one.notes
            for label, digest in one.checksums.items():
                taken = total.checksums.get(label, digest) != digest
                total.checksums[f"{label} ({digest[:8]})" if taken else label] = digest
        warn_together(total.notes)
        return total

    def _file(self, file: InputFile) -> Contents:
        found, known, impostors = Contents(), False, set[str]()

        def wanted(name: str, head: bytes) -> bool:
            nonlocal known
            kind, survey = kind_of(head), is_survey(head)
            if kind is None and not survey and is_rtcm(head):  # whoever's it is, it may hold ephemerides
                known = True
                return True
            known |= survey or kind is not None
            if has_list_name(name):
                found.lists.add(name)
            elif not survey and kind is None and has_rinex_name(name):
                impostors.add(name)
            if kind == "observation":
                marker = first_header(head).marker
                if self.owner(marker, name) is None:
                    found.others.add(name)
                    found.markers[name] = marker
                    return False
                found.unread.add(name)  # so far
            return kind is not None or (survey and self.with_surveys)

        for member in members(file.path, wanted):
            if wanted(member.name, member.head):
                self._member(member, found)
            elif file.named and member.notes.sentences():
                found.unread.add(member.name)
            if known or file.should_be_rinex() or member.name in impostors:
                found.notes.append(member.notes)
        if not known and file.should_be_rinex():
            impostors.add(str(file.path))
        for name in sorted(impostors - {notes.name for notes in found.notes}):
            found.notes.append(Notes(name))
            remedy = "; a message log counts only with --messages" * has_log_name(name)
            found.notes[-1].add(
                f"holds neither RINEX nor RTCM 3 nor station coordinates, and is passed over{remedy}"
            )
        found.unread |= set(filter(has_observation_name, impostors))
        is_empty = file.named and not file.path.stat().st_size
        if not known and (is_empty or has_observation_name(file.path.name)):
            found.unread.add(str(file.path))
        found.unread -= found.observed.keys()
        if found.pieces or found.navigation or found.surveys:
            found.checksums[file.label] = checksum(file.path)
        return found

    def _member(self, member: Member, found: Contents) -> None:
        match kind_of(member.head):
            case "observation":
                self._observations(member, ObservationReader(member), first_header(member.head).marker, found)
            case "navigation":
                found.navigation[member.name] = parse_navigation(member)
            case None if is_survey(member.head):
                found.surveys += parse_surveys(member)
            case None:
                self._rtcm(member, found)

    def _rtcm(self, member: Member, found: Contents) -> None:
        reader = RtcmReader(member, self.date_s)
        marker = reader.header.marker
        if reader.has_only_ephemerides:
            reader.skip_observations()
        elif self.owner(marker, member.name) is None:
            found.others.add(member.name)
            found.markers[member.name] = marker
            reader.skip_observations()
        else:
            self._observations(member, reader, marker, found)
        if (navigation := reader.navigation).found:
            found.navigation[member.name] = navigation

    def _observations(
        self, member: Member, reader: ObservationReader | RtcmReader, marker: str, found: Contents
    ) -> None:
        first_owner = self.owner(marker, member.name)
        epochs = 0
        for header, stretch in reader:
            station, epochs = first_owner, epochs + len(stretch)
            if not same_station(header.marker, marker):
                station = self.owner(header.marker, header.marker)
                fate = f"count for {station}" if station else "are left out"
                member.notes.once(f"the marker changes to {header.marker!r}, whose epochs {fate}")
            if station is None or not usable(header.types):
                continue
            seconds = np.round(stretch.time_s)
            rows = slice(
                np.searchsorted(seconds, self.start_s), np.searchsorted(seconds, self.end_s, "right")
            )
            if rows.start >= rows.stop:
                found.outside_s += [stretch.time_s[0], stretch.time_s[-1]]
                continue
            found.pieces.append(self.spool.put(station, member.name, header, take(stretch, rows)))
        found.observed[member.name] = Observed(first_owner, reader.header, epochs, reader.chooser.used)
        if not reader.chooser.used:
            member.notes.add("holds no epoch with GPS observations")
