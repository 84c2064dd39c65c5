"""An open SBAS master station."""

from wad_core import renamed as _renamed

_renamed.install()
