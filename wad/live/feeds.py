"""One stream's bytes as epochs in time order, and as ephemerides with the time at which they came."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from wad.live.slips import CarriedSlips
from wad_core.formats.rtcm.decoder import Decoded, Decoder
from wad_core.formats.rtcm.positions import StationPosition
from wad_core.gnss.ephemerides import Ephemerides
from wad_core.gnss.observations import Observations

EARLIEST_LATENCY_S = -0.5  # an epoch that arrives still earlier is from the future
_PIECE_BYTES = 256  # less than an epoch, so that in play-back each ephemeris is dated by the epoch before it
_POSITION_WAIT_S = 15.0  # for the first type 1006, since its antenna height would be a step in every range
_LONGEST_STEP_S = 120.0  # in play-back, a longer one counts only if the next epoch confirms it


@dataclass
class FeedOutput:
    """What a feed has completed since it was last asked."""

    epochs: list[Observations] = field(default_factory=list)
    ephemerides: list[Ephemerides] = field(default_factory=list)


class Feed:
    """Epochs that run backwards or come from the future are left out, and their slips go to the next one."""

    def __init__(self) -> None:
        self.decoder = Decoder()
        self.connected = False
        self.detail = "Connecting."
        self.latest_s = -math.inf  # of the newest epoch that was passed on
        self.satellites = 0  # with both frequencies at that epoch
        self.latency_s: float | None = None  # of the last epoch, even if it was left out
        self.heard_s = -math.inf  # when that epoch came
        self.position: StationPosition | None = None
        self._first_s = math.inf
        self._output = FeedOutput()
        self._slips = CarriedSlips()
        self._begun_s = -math.inf  # when the first part of the unfinished epoch came
        self._unconfirmed: Observations | None = None
        self._undated: list[Ephemerides] = []

    def receive(self, data: bytes, arrival_s: float) -> None:
        """Take bytes that came at that time."""
        unfinished_s = self.decoder.unfinished_s
        self._take_live(self.decoder.feed(data, arrival_s), arrival_s)
        if self.decoder.unfinished_s != unfinished_s:
            self._begun_s = arrival_s

    def receive_played(self, data: bytes, near_s: float, now_s: float) -> None:
        """Take bytes of a play-back. `near_s` gives the week; `now_s` is minus infinity until it is known."""
        for first in range(0, len(data), _PIECE_BYTES):
            self._take_played(self.decoder.feed(data[first : first + _PIECE_BYTES], near_s), now_s)

    def flush_until(self, last_s: float, now_s: float, played: bool) -> None:
        """Stop waiting for the rest of an epoch up to `last_s`."""
        unfinished_s = self.decoder.unfinished_s
        if unfinished_s is None or unfinished_s > last_s:
            return
        if played:
            self._take_played(self.decoder.flush(now_s), now_s)
        else:
            self._take_live(self.decoder.flush(now_s), self._begun_s)

    def end(self, near_s: float) -> None:
        """The connection is over. An epoch that it cut is left out."""
        decoded = self.decoder.end(near_s)
        for epoch in decoded.epochs:
            self._slips.leave_out(epoch)
        self._note_ephemerides(decoded, -math.inf)  # the decoder gives each only once

    def take(self, now_s: float) -> FeedOutput:
        """All that is new. Ephemerides that no epoch of this stream has dated count from `now_s`."""
        self._date_ephemerides(now_s)
        output = self._output
        self._output = FeedOutput()
        return output

    def _take_live(self, decoded: Decoded, arrival_s: float) -> None:
        self._note_position(decoded)
        for epoch in decoded.epochs:
            self.latency_s = arrival_s - float(epoch.time_s[0])
            self.heard_s = arrival_s
            if self.latency_s < EARLIEST_LATENCY_S:
                self._slips.leave_out(epoch)
            else:
                self._pass_on(epoch)
        self._note_ephemerides(decoded, arrival_s)

    def _take_played(self, decoded: Decoded, now_s: float) -> None:
        self._note_position(decoded)
        for epoch in decoded.epochs:
            earlier = self._unconfirmed
            self._unconfirmed = None
            if earlier is not None and 0 < epoch.time_s[0] - earlier.time_s[0] <= _LONGEST_STEP_S:
                self._pass_on(earlier)
            elif earlier is not None:
                self._slips.leave_out(earlier)
            if epoch.time_s[0] > max(self.latest_s, now_s) + _LONGEST_STEP_S:
                self._unconfirmed = epoch
            else:
                self._pass_on(epoch)
        self._note_ephemerides(decoded, self.latest_s)

    def _note_ephemerides(self, decoded: Decoded, time_s: float) -> None:
        if len(decoded.ephemerides):
            self._undated.append(decoded.ephemerides)
        self._date_ephemerides(time_s)

    def _note_position(self, decoded: Decoded) -> None:
        if decoded.positions:
            self.position = decoded.positions[-1]

    def _date_ephemerides(self, time_s: float) -> None:
        if math.isfinite(time_s):
            self._output.ephemerides += [
                replace(each, transmit_s=np.full(len(each), float(time_s))) for each in self._undated
            ]
            self._undated = []

    def _pass_on(self, epoch: Observations) -> None:
        self._first_s = min(self._first_s, float(epoch.time_s[0]))
        height_awaited = self.position is None and epoch.time_s[0] < self._first_s + _POSITION_WAIT_S
        if epoch.time_s[0] <= self.latest_s or height_awaited:
            self._slips.leave_out(epoch)
            return
        if self.position is not None and self.position.height_m is not None:
            epoch = replace(epoch, antenna_enu_m=np.array([[0.0, 0.0, self.position.height_m]]))
        epoch = self._slips.added_to(epoch)
        self.latest_s = float(epoch.time_s[0])
        self.satellites = int(np.isfinite(epoch.code_m[0, :, :2]).all(axis=-1).sum())
        self._output.epochs.append(epoch)
        self._date_ephemerides(self.latest_s)
