"""The connection to dask.distributed, which is an extra."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from wad_core.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

_LOG = logging.getLogger(__name__)
_CONNECT_S = 10
_LOOPBACK = "127.0.0.1"


@contextmanager
def connected(scheduler: str | None, workers: int | None) -> Iterator["Client"]:
    """A client of the scheduler at that address, or else of a cluster of processes on loopback."""
    try:
        from dask.system import CPU_COUNT  # obeys affinity and a container's quota, unlike os.cpu_count
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError(
            "A campaign needs dask.distributed. Install it: pip install 'dask[distributed]'"
        ) from None
    with ExitStack() as stack:
        # On losing its scheduler, a client logs tracebacks; the campaign says what happened.
        for logger in map(logging.getLogger, ("distributed.client", "distributed.utils")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        if scheduler is None:
            cluster = LocalCluster(  # type: ignore[no-untyped-call]
                n_workers=workers or CPU_COUNT,
                threads_per_worker=1,
                host=_LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
                silence_logs=logging.CRITICAL,  # an interrupt would print tracebacks
            )
            scheduler = stack.enter_context(cluster).scheduler_address
        try:
            client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler: no scheduler answers at {scheduler} ({error}). "
                "Give the address that `dask scheduler` prints, like tcp://HOST:8786."
            ) from None
        stack.enter_context(client)
        if not client.nthreads():  # type: ignore[no-untyped-call]
            _LOG.warning(f"the scheduler has no worker yet; waiting. Start some: dask worker {scheduler}")
        yield client
