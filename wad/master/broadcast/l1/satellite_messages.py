"""The L1 messages about satellites (DO-229): fast and long-term corrections, type 6 and type 28.

A user adds a fast correction to the long-term one that it holds. So each fast correction is worked out
against the long-term correction that was last sent, as it was rounded.
"""

from dataclasses import dataclass, replace

import numpy as np

from wad.master.bounds.udre import MATRIX_DELAY_S, Type28Matrices
from wad.master.broadcast.corrections import IndicatorFloor, SatelliteCorrections, latest
from wad.master.broadcast.l1.mask import FAST_BLOCKS, FAST_TYPES, MASK_SIZE
from wad.master.broadcast.l1.static_messages import reference_time_s
from wad_core.arrays import Bools, Floats, Ints, concatenate, take
from wad_core.gnss.arcs import MAX_GAP_S
from wad_core.gnss.orbits import along
from wad_core.gnss.signals import C_M_S
from wad_core.gnss.time import DAY_S
from wad_core.sbas.codec import Fields, encode, field
from wad_core.sbas.frames import Frames
from wad_core.sbas.indicators import IODF_ALERT, SLOTS, UDREI_DONT_USE, UDREI_NOT_MONITORED

COVARIANCE_MESSAGES = MASK_SIZE // 2  # a type 28 holds two satellites
_IODF_CYCLE = IODF_ALERT  # 0, 1, 2; the next value marks an alert


def long_term_halves(velocity_code: int) -> int:
    """How many half messages hold every satellite's long-term correction."""
    return MASK_SIZE // _satellites_per_half(velocity_code)


@dataclass(frozen=True)
class _LongTerm:
    """Long-term corrections as users read them, one a row."""

    sat: Ints
    valid: Bools
    value_m: Floats  # (row, 4), less the shift at the time, so that it stays true across ephemeris changes
    rate_m_s: Floats  # (row, 3)
    t0_s: Floats


@dataclass(frozen=True)
class _Seconds:
    """Arrays are (message,)."""

    time_s: Ints
    row: Ints  # of the corrections in force
    suspended: Bools
    long_term_count: Ints  # long-term corrections sent in this stretch, up to and with this message


@dataclass(frozen=True)
class SatelliteMessages:
    """What has been sent about the satellites, on which the next messages build."""

    velocity_code: int
    long_term: _LongTerm  # the last of each satellite
    next_sat: int  # whose long-term correction comes next; the satellites take turns
    udrei: Ints  # (satellite,): as last sent with a fast correction
    iodf: Ints  # (block,): the next

    @classmethod
    def start(cls, velocity_code: int) -> "SatelliteMessages":
        """Before any message."""
        nothing = _LongTerm(
            sat=np.arange(MASK_SIZE),
            valid=np.zeros(MASK_SIZE, bool),
            value_m=np.zeros((MASK_SIZE, 4)),
            rate_m_s=np.zeros((MASK_SIZE, 3)),
            t0_s=np.zeros(MASK_SIZE),
        )
        udrei = np.full(MASK_SIZE, UDREI_NOT_MONITORED)
        return cls(velocity_code, nothing, 0, udrei, np.zeros(len(FAST_TYPES), np.int64))

    def compose(
        self,
        time_s: Ints,
        types: Ints,
        corrections: SatelliteCorrections,
        floors: IndicatorFloor,
        suspended: Bools | None = None,
    ) -> tuple[dict[int, Frames], "SatelliteMessages"]:
        """The frames of types 2, 3, 6, 24 and 25 among these seconds, by type, and the state after them.

        In the seconds that are `suspended`, no satellite is better than "not monitored".
        """
        halves = (types == 24) + 2 * (types == 25)
        seconds = _Seconds(
            time_s=time_s,
            row=latest(corrections.time_s, time_s),
            suspended=np.zeros(len(time_s), bool) if suspended is None else suspended,
            long_term_count=np.cumsum(halves) * _satellites_per_half(self.velocity_code),
        )
        frames = {}

        # Long-term corrections: two halves in a type 25, and one in a type 24.
        message_of_half = np.repeat(np.arange(len(types)), halves)
        half_fields, new = self._long_term_halves(take(seconds, message_of_half), corrections)
        in_type_25 = types[message_of_half] == 25
        if in_type_25.any():
            frames[25] = encode(25, _in_messages(half_fields, in_type_25, halves_each=2))
        long_term = concatenate([self.long_term, new])
        held_row = _last_rows(long_term.sat)

        # Fast corrections, block by block. Each block's UDREIs are also those that a type 6 starts from.
        is_alert = types == 6
        alerts = take(seconds, is_alert)
        alert_udrei = np.full((len(alerts.time_s), SLOTS), UDREI_NOT_MONITORED)
        last_udrei = self.udrei.copy()
        next_iodf = self.iodf.copy()
        for block, (message_type, sat) in enumerate(zip(FAST_TYPES, FAST_BLOCKS, strict=True)):
            in_block = types == message_type
            count = np.count_nonzero(in_block)
            sent_udrei = self.udrei[None, sat]
            if count:
                fast = take(seconds, in_block)
                held = take(long_term, held_row[fast.long_term_count[:, None], sat])
                fields = _fast_fields(fast, sat, held, corrections, floors)
                fields["iodf"] = (self.iodf[block] + np.arange(count)) % _IODF_CYCLE
                if message_type == 24:
                    fields |= _in_messages(half_fields, ~in_type_25, halves_each=1)
                    fields["block"] = np.array(block)
                frames[message_type] = encode(message_type, fields)
                sent_udrei = np.vstack([sent_udrei, fields["udrei"]])
                last_udrei[sat] = sent_udrei[-1]
                next_iodf[block] = (self.iodf[block] + count) % _IODF_CYCLE
            if len(alert_udrei):
                # Never lower: the UDREI would then apply to a correction that it was not made for.
                held_udrei = sent_udrei[np.cumsum(in_block)[is_alert]]
                alert_udrei[:, sat] = np.maximum(_udrei(alerts, sat, corrections, floors), held_udrei)
        if len(alert_udrei):
            frames[6] = encode(6, {"iodf": IODF_ALERT, "udrei": alert_udrei})

        after = replace(
            self,
            long_term=take(long_term, held_row[-1]),
            next_sat=(self.next_sat + len(new.sat)) % MASK_SIZE,
            udrei=last_udrei,
            iodf=next_iodf,
        )
        return frames, after

    def _long_term_halves(
        self, halves: _Seconds, corrections: SatelliteCorrections
    ) -> tuple[Fields, _LongTerm]:
        """The fields of the next half messages, and the corrections that users read from them."""
        code = self.velocity_code
        count = len(halves.time_s)
        per_half = _satellites_per_half(code)
        sat = (self.next_sat + np.arange(count * per_half).reshape(count, per_half)) % MASK_SIZE
        row = halves.row[:, None]

        iode = corrections.iode[row, sat]
        valid = iode >= 0
        wanted_m = corrections.long_term_m[row, sat] * valid[..., None]
        wanted_m_s = corrections.rate_m_s[row, sat] * valid[..., None] * code
        ecef_m = _nearest("delta_ecef_m", wanted_m[..., :3], code)
        af0_s = _nearest("delta_af0_s", -wanted_m[..., 3] / C_M_S, code)
        rate_m_s = _nearest("delta_rate_m_s", wanted_m_s, velocity_code=1)
        t0_of_day_s = reference_time_s(halves.time_s, 25)

        # Some receivers stop reading at an empty slot, so a lone satellite goes first.
        half = np.arange(count)[:, None]
        place = np.argsort(~valid, axis=1, kind="stable")[:, [0, -1]]
        fields: Fields = {
            "velocity_code": np.full(count, code),
            "slot": ((sat + 1) * valid)[half, place],
            "iode": (iode * valid)[half, place],
            "delta_ecef_m": ecef_m[half, place],
            "delta_af0_s": af0_s[half, place],
            "delta_rate_m_s": rate_m_s[:, 0],
            "t0_s": t0_of_day_s,
        }

        rounded_m = np.concatenate([ecef_m, -C_M_S * af0_s[..., None]], axis=-1)
        midnight_s = halves.time_s - halves.time_s % DAY_S
        as_read = _LongTerm(
            sat=sat.ravel(),
            valid=valid.ravel(),
            value_m=(rounded_m - corrections.shift_m[row, sat]).reshape(-1, 4),
            rate_m_s=rate_m_s.reshape(-1, 3),
            t0_s=np.repeat(midnight_s + t0_of_day_s, per_half).astype(float),
        )
        return fields, as_read


def covariance_frames(time_s: Ints, items: Ints, matrices: Type28Matrices) -> Frames:
    """Type 28; message `item` holds two neighbouring PRNs, with a lone satellite first."""
    row = latest(matrices.time_s, time_s, MATRIX_DELAY_S)[:, None]
    pair = 2 * items[:, None] + np.arange(2)
    place = np.argsort(~matrices.made[row, pair], axis=1, kind="stable")
    sat = np.take_along_axis(pair, place, axis=1)
    fields = {
        "slot": (sat + 1) * matrices.made[row, sat],
        "scale_exponent": matrices.exponent[row, sat],
        "diagonal": matrices.diagonal[row, sat],
        "upper": matrices.upper[row, sat],
    }
    return encode(28, fields)


def _satellites_per_half(velocity_code: int) -> int:
    return 1 if velocity_code else 2


def _in_messages(half_fields: Fields, chosen: Bools, halves_each: int) -> Fields:
    """The chosen halves' fields, as (message, half, ...)."""
    return {
        name: values[chosen].reshape(-1, halves_each, *values.shape[1:])
        for name, values in half_fields.items()
    }


def _last_rows(sat: Ints) -> Ints:
    """Each satellite's last row when 0, 1, 2, ... new rows have been sent, as (count, satellite).

    sat: that of each row. The first rows are those held at the start, one for each satellite.
    """
    new_rows = np.arange(MASK_SIZE, len(sat))
    rows = np.zeros((1 + len(new_rows), MASK_SIZE), np.int64)
    rows[0] = np.arange(MASK_SIZE)
    rows[1 + np.arange(len(new_rows)), sat[new_rows]] = new_rows
    return np.maximum.accumulate(rows, axis=0)


def _nearest(name: str, values: Floats, velocity_code: int) -> Floats:
    """What a long-term field can hold; the fast correction takes up the rest."""
    declared = field(25, name, velocity_code)
    return declared.quantise(np.clip(values, declared.lowest, declared.highest))


def _udrei(seconds: _Seconds, sat: Ints, corrections: SatelliteCorrections, floors: IndicatorFloor) -> Ints:
    """(message, satellite): the estimate's UDREI, unless the self-check or the schedule asks for more."""
    time_s = seconds.time_s[:, None]
    row = seconds.row[:, None]
    udrei = np.maximum(corrections.udrei[row, sat], floors.at(time_s, sat))
    stale = time_s - corrections.time_s[row] > MAX_GAP_S
    withheld = stale | seconds.suspended[:, None]
    return np.asarray(np.maximum(udrei, withheld * UDREI_NOT_MONITORED))


def _fast_fields(
    seconds: _Seconds, sat: Ints, held: _LongTerm, corrections: SatelliteCorrections, floors: IndicatorFloor
) -> Fields:
    """The error that the long-term correction in users' hands leaves, along the stations' line of sight."""
    row = seconds.row[:, None]
    age_s = seconds.time_s[:, None] - held.t0_s
    left_m = corrections.error_m[row, sat] - corrections.shift_m[row, sat] - held.value_m
    left_m[..., :3] -= held.rate_m_s * age_s[..., None]
    fast_m = -along(corrections.centre_ecef[row, sat], left_m)

    udrei = _udrei(seconds, sat, corrections, floors)
    udrei = np.maximum(udrei, ~held.valid * UDREI_NOT_MONITORED)
    udrei[(udrei < UDREI_NOT_MONITORED) & ~field(2, "fast_m").fits(fast_m)] = UDREI_DONT_USE
    return {"fast_m": np.where(udrei < UDREI_NOT_MONITORED, fast_m, 0.0), "udrei": udrei}
