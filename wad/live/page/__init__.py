"""The status page, with `/metrics` and `/health`. Running it takes the extra `live`."""

from wad.live.page.server import StatusPage

__all__ = ["StatusPage"]
