"""The satellites of the L1 PRN mask, and how the fast corrections divide them."""

import numpy as np

from wad_core.gnss.satellites import GPS
from wad_core.sbas.indicators import BLOCK_SLOTS

MASK_SATELLITES = GPS  # PRN 1 to 32, so a satellite's slot is its place plus one
MASK_SIZE = len(MASK_SATELLITES)

# They fill two blocks and six places of a third. Type 24 holds those six and half a long-term message.
FAST_TYPES = (2, 3, 24)
FAST_BLOCKS = np.split(np.arange(MASK_SIZE), [BLOCK_SLOTS, 2 * BLOCK_SLOTS])  # the satellites of each
