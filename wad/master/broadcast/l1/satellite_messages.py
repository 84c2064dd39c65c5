"""Fast and long-term corrections, type 6 and type 28."""

from dataclasses import dataclass, replace

import numpy as np

from wad.master.bounds.udre import MATRIX_DELAY_S, Type28Matrices
from wad.master.broadcast.corrections import IndicatorFloor, SatelliteCorrections, latest
from wad.master.broadcast.l1.schedule import FAST_TYPES
from wad.master.broadcast.l1.static_messages import reference_time_s
from wad_core.arrays import Bools, Floats, Ints, concatenate, take
from wad_core.gnss.arcs import MAX_GAP_S
from wad_core.gnss.orbits import along
from wad_core.gnss.signals import C_M_S, N_GPS
from wad_core.gnss.time import DAY_S
from wad_core.sbas.codec import Fields, encode, field
from wad_core.sbas.frames import Frames
from wad_core.sbas.indicators import BLOCK_SLOTS, IODF_ALERT, SLOTS, UDREI_DONT_USE, UDREI_NOT_MONITORED

_MIXED_SLOTS = 6
COVARIANCE_MESSAGES = N_GPS // 2


def long_term_halves(velocity_code: int) -> int:
    """How many half messages hold every satellite's long-term correction."""
    return N_GPS if velocity_code else N_GPS // 2


@dataclass(frozen=True)
class _Sent:
    """Long-term corrections as users read them, one row for each satellite of each half, in order."""

    valid: Bools
    value_m: Floats  # (row, 4), less the shift at the time, so that it stays true across ephemeris changes
    rate_m_s: Floats  # (row, 3)
    t0_s: Floats


@dataclass(frozen=True)
class SatelliteComposer:
    """What users hold. `compose` returns the messages and the composer that follows them."""

    velocity_code: int
    sent: _Sent  # the last N_GPS rows. Satellites take turns, so the next is that of the first row
    turn: int  # that satellite
    udrei: Ints  # (block, slot): as last sent with a fast correction
    iodf: Ints  # (block,): the next

    @classmethod
    def start(cls, velocity_code: int) -> "SatelliteComposer":
        """Before any message."""
        sent = _Sent(np.zeros(N_GPS, bool), np.zeros((N_GPS, 4)), np.zeros((N_GPS, 3)), np.zeros(N_GPS))
        udrei = np.full((len(FAST_TYPES), BLOCK_SLOTS), UDREI_NOT_MONITORED)
        return cls(velocity_code, sent, 0, udrei, np.zeros(len(FAST_TYPES), np.int64))

    def compose(
        self,
        time_s: Ints,
        types: Ints,
        orders: SatelliteCorrections,
        floors: IndicatorFloor,
        suspended: Bools | None = None,
    ) -> tuple[dict[int, Frames], "SatelliteComposer"]:
        """The frames of types 2, 3, 6, 24 and 25 among these seconds, by type.

        In the seconds that are `suspended`, no satellite is better than "not monitored".
        """
        least_udrei = np.zeros((len(time_s), 1), np.int64)
        if suspended is not None:
            least_udrei[suspended] = UDREI_NOT_MONITORED
        row, halves = latest(orders.time_s, time_s), (types == 24) + 2 * (types == 25)
        owner = np.repeat(np.arange(len(types)), halves)
        long_term, sent = self._long_term(time_s[owner], row[owner], orders)
        frames = {}
        if (pure := types[owner] == 25).any():
            frames[25] = encode(
                25, {name: v[pure].reshape(-1, 2, *v.shape[1:]) for name, v in long_term.items()}
            )

        rows_sent = np.cumsum(halves) * (2 - self.velocity_code)
        alerts, last_udrei, iodf = np.flatnonzero(types == 6), self.udrei.copy(), self.iodf.copy()
        alert_udrei = np.full((len(alerts), SLOTS), UDREI_NOT_MONITORED)
        for block, message_type in enumerate(FAST_TYPES):
            mine, width = (
                np.flatnonzero(types == message_type),
                _MIXED_SLOTS if message_type == 24 else BLOCK_SLOTS,
            )
            sat = BLOCK_SLOTS * block + np.arange(width)
            held = take(sent, (sat - self.turn - rows_sent[mine, None]) % N_GPS + rows_sent[mine, None])
            udrei = _udrei(time_s[mine, None], row[mine, None], sat, orders, floors)
            udrei = np.maximum(udrei, least_udrei[mine])
            fast_m, udrei = _fast(time_s[mine, None], row[mine, None], sat, held, orders, udrei)
            fields = {
                "fast_m": fast_m,
                "udrei": udrei,
                "iodf": (iodf[block] + np.arange(len(mine))) % IODF_ALERT,
            }
            if message_type == 24:
                fields |= {name: v[~pure, None] for name, v in long_term.items()} | {"block": np.array(block)}
            if len(mine):
                frames[message_type] = encode(message_type, fields)
            # An alert never lowers a UDREI, which would then apply to a correction that it was not made for.
            history = np.vstack([last_udrei[block, :width], udrei])
            now = _udrei(time_s[alerts, None], row[alerts, None], sat, orders, floors)
            now = np.maximum(now, least_udrei[alerts])
            alert_udrei[:, sat] = np.maximum(now, history[np.searchsorted(mine, alerts)])
            last_udrei[block, :width], iodf[block] = history[-1], (iodf[block] + len(mine)) % IODF_ALERT
        if len(alerts):
            frames[6] = encode(6, {"iodf": IODF_ALERT, "udrei": alert_udrei})
        turn = (self.turn + len(sent.valid)) % N_GPS
        return frames, replace(
            self, sent=take(sent, slice(-N_GPS, None)), turn=turn, udrei=last_udrei, iodf=iodf
        )

    def _long_term(self, time_s: Ints, row: Ints, orders: SatelliteCorrections) -> tuple[Fields, _Sent]:
        """The fields of the next halves, and all rows that users hold during them."""
        code, places = self.velocity_code, 2 - self.velocity_code
        sat = (self.turn + np.arange(len(row) * places).reshape(-1, places)) % N_GPS
        at = row[:, None], sat
        valid = orders.iode[at] >= 0
        wanted_m = orders.long_term_m[at] * valid[..., None]
        ecef_m = _nearest("delta_ecef_m", wanted_m[..., :3], code)
        af0_s = _nearest("delta_af0_s", -wanted_m[..., 3] / C_M_S, code)
        rate_m_s = _nearest("delta_rate_m_s", orders.rate_m_s[at] * valid[..., None] * code, 1)
        t0_s = reference_time_s(time_s, 25)
        value_m = np.concatenate([ecef_m, -C_M_S * af0_s[..., None]], axis=-1) - orders.shift_m[at]
        whole_t0_s = np.repeat(time_s - time_s % DAY_S + t0_s, places).astype(float)
        sent = _Sent(valid.ravel(), value_m.reshape(-1, 4), rate_m_s.reshape(-1, 3), whole_t0_s)

        # Some receivers stop reading at an empty slot, so a lone satellite goes first.
        order = np.arange(len(row))[:, None], np.argsort(~valid, axis=1, kind="stable")[:, [0, -1]]
        records: Fields = {"slot": (sat + 1) * valid, "iode": orders.iode[at] * valid}
        records |= {"delta_ecef_m": ecef_m, "delta_af0_s": af0_s}
        fields = {name: values[order] for name, values in records.items()}
        fields |= {"velocity_code": np.full(len(row), code), "delta_rate_m_s": rate_m_s[:, 0], "t0_s": t0_s}
        return fields, concatenate([self.sent, sent])


def covariance_frames(time_s: Ints, items: Ints, shapes: Type28Matrices) -> Frames:
    """Type 28; message `item` holds two neighbouring PRNs."""
    row, sat = latest(shapes.time_s, time_s, MATRIX_DELAY_S)[:, None], 2 * items[:, None] + np.arange(2)
    sat = np.take_along_axis(sat, np.argsort(~shapes.made[row, sat], axis=1, kind="stable"), axis=1)
    matrix = {"scale_exponent": shapes.exponent, "diagonal": shapes.diagonal, "upper": shapes.upper}
    return encode(
        28, {"slot": (sat + 1) * shapes.made[row, sat]} | {k: v[row, sat] for k, v in matrix.items()}
    )


def _nearest(name: str, values: Floats, velocity_code: int) -> Floats:
    """What a long-term field can hold; the fast correction takes up the rest."""
    declared = field(25, name, velocity_code)
    return declared.quantise(np.clip(values, declared.lowest, declared.highest))


def _udrei(time_s: Ints, row: Ints, sat: Ints, orders: SatelliteCorrections, floors: IndicatorFloor) -> Ints:
    stale = time_s - orders.time_s[row] > MAX_GAP_S
    least: Ints = np.maximum(floors.at(time_s, sat), stale * UDREI_NOT_MONITORED)
    return np.maximum(orders.udrei[row, sat], least)


def _fast(
    time_s: Ints, row: Ints, sat: Ints, held: _Sent, orders: SatelliteCorrections, udrei: Ints
) -> tuple[Floats, Ints]:
    """The error that the long-term correction in users' hands leaves, along the stations' line of sight."""
    left_m = orders.error_m[row, sat] - orders.shift_m[row, sat] - held.value_m
    left_m[..., :3] -= held.rate_m_s * (time_s - held.t0_s)[..., None]
    fast_m = -along(orders.centre_ecef[row, sat], left_m)
    udrei = np.maximum(udrei, ~held.valid * UDREI_NOT_MONITORED)
    udrei[(udrei < UDREI_NOT_MONITORED) & ~field(2, "fast_m").fits(fast_m)] = UDREI_DONT_USE
    return np.where(udrei < UDREI_NOT_MONITORED, fast_m, 0.0), udrei
