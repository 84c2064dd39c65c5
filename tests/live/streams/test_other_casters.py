"""The client against casters that others wrote: RTKLIB's str2str, and gnssserver of pygnssutils."""

import asyncio
import itertools
import shutil
import sys
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import pytest

from tests.live.namespace import in_own_network, missing
from tests.live.streams.mocks import Caster, certificate, following, run, until
from wad.settings.live import LiveSettings

# A message 1005, since gnssserver passes on only frames that it can read.
POSITION = bytes.fromhex("d300133ed7d30202980edeef34b4bd62ac0941986f33360b98")
SETTINGS = LiveSettings(reconnect_s=0.05, longest_reconnect_s=0.3)
RECEIVER_PORT, CASTER_PORT = 21020, 21021  # free in the test's own namespace


def installed(name):
    beside_python = shutil.which(name, path=Path(sys.executable).parent)
    return beside_python or shutil.which(name) or missing(f"{name} is not installed")


@asynccontextmanager
async def running(command):
    process = await asyncio.create_subprocess_exec(*map(str, command))
    try:
        yield
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()


async def meet(command, url, netrc):
    """A wrong login, the right one, a missing mountpoint, and a restart of the caster."""
    netrc.write_text("machine 127.0.0.1 login me password wrong")
    receiver = Caster(itertools.cycle([POSITION, 0.02, POSITION]), port=RECEIVER_PORT, asked=False)
    async with receiver, following(url, SETTINGS) as heard:
        async with running(command):
            await until(lambda: "refused" in heard.states)
            assert not heard.data
            netrc.write_text("machine 127.0.0.1 login me password right")
            await until(lambda: heard.data.count(POSITION) >= 10)
            assert (POSITION * len(heard.data)).startswith(heard.data)
            async with following(f"{url}X", SETTINGS) as lost:
                await until(lambda: "no_mountpoint" in lost.states)
            assert not lost.data
        await until(lambda: heard.states[-1] == "unreachable")
        heard.data.clear()
        async with running(command):
            await until(lambda: heard.data.count(POSITION) >= 10)


@in_own_network()
def test_str2str(netrc):
    source, caster = f"tcpcli://127.0.0.1:{RECEIVER_PORT}", f"ntripc://me:right@:{CASTER_PORT}/M"
    command = [installed("str2str"), "-in", source, "-out", caster]
    run(meet(command, f"ntrip://127.0.0.1:{CASTER_PORT}/M", netrc))


@pytest.mark.parametrize(("version", "scheme"), [("1.0", "ntrip"), ("2.0", "ntrips")])
@in_own_network()
def test_gnssserver(netrc, tmp_path, monkeypatch, version, scheme):
    command = [installed("gnssserver"), "-S", f"127.0.0.1:{RECEIVER_PORT}"]
    command += ["-H", "127.0.0.1", "-O", CASTER_PORT]
    command += ["-N", 1, "--ntripversion", version, "--ntripuser", "me", "--ntrippassword", "right"]
    if scheme == "ntrips":
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate(tmp_path / "caster.pem")))
        command += ["-T", 1, "--tlspempath", tmp_path / "caster.pem"]
    run(meet(command, f"{scheme}://127.0.0.1:{CASTER_PORT}/pygnssutils", netrc))
