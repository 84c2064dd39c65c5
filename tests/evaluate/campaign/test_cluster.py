"""The size of the local cluster."""

import os

import dask.system

from wad.evaluate.campaign.cluster import connected


def test_a_container_on_a_large_host_gets_workers_for_its_own_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 3)
    monkeypatch.setattr(dask.system, "CPU_COUNT", 1)
    with connected(None, None) as client:
        assert list(client.nthreads().values()) == [1]
