"""A caster's login, from the environment or ~/.netrc. Each goes only to the hosts that it names."""

import os

from wad.archives.logins import Login, read_logins

USER, PASSWORD, HOSTS = "WAD_NTRIP_USER", "WAD_NTRIP_PASSWORD", "WAD_NTRIP_HOSTS"


def login_for(host: str) -> Login | None:
    """The environment's login if its hosts include this one, or else that of ~/.netrc."""
    hosts = os.environ.get(HOSTS, "").lower().replace(",", " ").split()
    if host in hosts and os.environ.get(USER):
        return Login(os.environ[USER], os.environ.get(PASSWORD, ""))
    return read_logins().get(host)


def how_to_give_login(host: str) -> str:
    """The remedy when a caster wants a login and there is none."""
    return f"Add {host} to ~/.netrc, or set {USER} and {PASSWORD} and name {host} in {HOSTS}."
