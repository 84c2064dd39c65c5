"""The servers from which clients take the messages."""

import asyncio
import logging
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Self
from weakref import WeakKeyDictionary

from wad.live.outputs.addresses import Format, ServeAddress, bind
from wad.live.outputs.clients import Client, Encoder
from wad.live.outputs.ntrip import NtripClient
from wad.live.outputs.sisnet import RecentMessages, SisnetClient
from wad.settings.live import LiveSettings
from wad_core.errors import InputError
from wad_core.formats.message_logs_syntax import EMS
from wad_core.formats.receiver_logs.novatel import binary_records
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

_LOG = logging.getLogger(__name__)
_FAREWELL_S = 2.0  # at the end, clients have this long to take their backlog


class Outlets:
    """Listens at the addresses within `async with`. Call its methods from the event loop's thread."""

    def __init__(
        self, addresses: Iterable[ServeAddress], settings: LiveSettings, service: Service = Service.L1
    ) -> None:
        self.addresses = tuple(addresses)  # once entered, with the ports that were bound
        for address in self.addresses:
            if service != Service.L1 and address.format in (Format.NOVATEL, Format.NTRIP):
                raise InputError(
                    f"--serve {address}: a client would take these NovAtel frames for L1 messages. "
                    f"Serve {service.name} as ems or sisnet."
                )
        self._settings = settings
        self._servers: list[asyncio.Server] = []
        self._clients: set[Client] = set()
        self._outlet_of: WeakKeyDictionary[Client, ServeAddress] = WeakKeyDictionary()
        self._history = RecentMessages()

    async def __aenter__(self) -> Self:
        try:
            self.addresses = tuple([await self._listen(address) for address in self.addresses])
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        for server in self._servers:
            server.close()
        for client in list(self._clients):
            client.finish()
        try:
            if self._clients:
                await asyncio.wait([client.gone for client in self._clients], timeout=_FAREWELL_S)
        finally:
            for client in list(self._clients):
                client.drop("the service has ended")
        await asyncio.sleep(0)  # lets the dropped connections close their sockets

    def publish(self, log: MessageLog) -> None:
        """Send messages to all who listen. It never waits, and a failure costs only the client concerned."""
        if not len(log):
            return
        encoded: dict[Encoder, bytes] = {}
        for client in list(self._clients):
            if (encoder := client.encoder) is None:
                continue
            try:
                if encoder not in encoded:
                    encoded[encoder] = encoder(log)
                client.send(encoded[encoder])
            except Exception as error:
                _LOG.warning(f"{self._outlet_of[client]}: a client could not be served ({error}); dropped.")
                client.drop("sending failed")
        self._history.add(log)

    def client_counts(self) -> dict[ServeAddress, int]:
        """How many clients are connected to each output."""
        outlets = [self._outlet_of[client] for client in self._clients]
        return {address: outlets.count(address) for address in self.addresses}

    async def _listen(self, address: ServeAddress) -> ServeAddress:
        listener, bound = bind(address.listen, f"--serve {address}")
        outlet = replace(address, port=bound.port)
        loop = asyncio.get_running_loop()
        self._servers.append(await loop.create_server(partial(self._new_client, outlet), sock=listener))
        return outlet

    def _new_client(self, outlet: ServeAddress) -> Client:
        client: Client
        match outlet.format:
            case Format.NOVATEL:
                client = Client(self._clients, self._settings, binary_records)
            case Format.EMS:
                client = Client(self._clients, self._settings, EMS.text)
            case Format.NTRIP:
                client = NtripClient(self._clients, self._settings)
            case Format.SISNET:
                client = SisnetClient(self._clients, self._settings, self._history)
        self._outlet_of[client] = outlet
        return client
