"""The SBAS user receiver."""

from wad_core import renamed as _renamed

_renamed.install()
