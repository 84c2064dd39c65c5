"""An NTRIP caster on loopback, with a mountpoint for each played stream."""

import asyncio
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from wad.live.outputs.addresses import LOOPBACK, ListenAddress, bind
from wad.live.outputs.clients import Client
from wad.live.outputs.ntrip import CasterClient
from wad.live.play.schedule import EPHEMERIDES, Moment, Schedule
from wad.settings.live import LiveSettings
from wad_core.formats.stations import Station
from wad_core.gnss.frames import ecef_to_geodetic

_POLL_S = 0.005
_GATHERING_S = 3.0  # after the latest newcomer, play starts even if some stations have no client


class _Listener(CasterClient):
    on_grant: Callable[["_Listener"], None]

    def granted(self) -> None:
        self.on_grant(self)


class Caster:
    """Gives each newcomer its station's position and the ephemerides on air, and then the stream."""

    def __init__(self, schedule: Schedule, start_s: float, message: int, settings: LiveSettings) -> None:
        self._sky = schedule.sky
        self._settings = settings
        self._latest = Moment(start_s, {}, schedule.first_positions)
        self._stations = {each.mountpoint: each.station for each in schedule.streams}
        self._source_table = _source_table(self._stations, message)
        self._crowd: set[Client] = set()
        self._newcomer_s = math.inf
        self._server: asyncio.Server | None = None

    async def open(self, port: int) -> int:
        """Listen, and return the port."""
        listener, bound = bind(ListenAddress(LOOPBACK, port), f"--port {port}")
        self._server = await asyncio.get_running_loop().create_server(self._new_client, sock=listener)
        return bound.port

    async def gather(self) -> None:
        """Wait until every station has a client, or some have and no more are coming."""
        now_s = asyncio.get_running_loop().time
        while not self._stations.keys() <= {client.mountpoint for client in self._listeners()}:
            if self._listeners() and now_s() > self._newcomer_s + _GATHERING_S:
                return
            await asyncio.sleep(_POLL_S)

    def send(self, moment: Moment) -> None:
        """Never waits. A client with too long a backlog is dropped."""
        self._latest = moment
        for client in self._listeners():
            client.send_stream(moment.frames[client.mountpoint or ""])

    async def drain(self) -> float:
        """Wait until the clients have taken all, and return how long that took. Who stalls is dropped."""
        now_s = asyncio.get_running_loop().time
        start_s = now_s()
        waited_s = 0.0
        while behind := [client for client in self._listeners() if client.backlog_bytes]:
            if waited_s > self._settings.client_silence_s:
                for client in behind:
                    client.drop("it does not read")
            await asyncio.sleep(_POLL_S)
            waited_s = now_s() - start_s
        return waited_s

    async def close(self) -> None:
        """Stop listening, and end every stream. What the system has taken still arrives."""
        if self._server is not None:
            self._server.close()
        for client in list(self._crowd):
            client.finish()
            if client.backlog_bytes:
                client.drop("play has ended")
        await asyncio.sleep(0)  # lets the connections close their sockets

    def _listeners(self) -> Sequence[_Listener]:
        return [client for client in self._crowd if isinstance(client, _Listener) and client.listening]

    def _new_client(self) -> _Listener:
        client = _Listener(self._crowd, self._settings, self._latest.positions, self._source_table)
        client.on_grant = self._greet
        return client

    def _greet(self, client: _Listener) -> None:
        self._newcomer_s = asyncio.get_running_loop().time()
        position = self._latest.positions[client.mountpoint or ""]
        client.send_stream(position + self._sky.on_air(self._latest.time_s))


def _source_table(stations: Mapping[str, Station], message: int) -> bytes:
    """A line for each mountpoint, with its message types and its place."""
    entries = {EPHEMERIDES: "1019;0;GPS;wad;;0.00;0.00"}
    for mountpoint, station in stations.items():
        marker_m = station.marker_ecef_m
        lat_deg, lon_deg = (0, 0) if marker_m is None else np.degrees(ecef_to_geodetic(marker_m)[:2])
        entries[mountpoint] = f"1006,1019,{message};2;GPS;wad;;{lat_deg:.2f};{lon_deg:.2f}"
    lines = [
        f"STR;{name};{name};RTCM 3.2;{entry};0;0;wad;none;N;N;0;Played" for name, entry in entries.items()
    ]
    return "\r\n".join([*lines, "ENDSOURCETABLE", ""]).encode()
