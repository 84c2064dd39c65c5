"""Rounding to what the messages can carry."""

import numpy as np

from wad_core.sbas import covariance


def test_type_28_takes_the_smallest_scale_at_which_its_counts_fit():
    # A count is 2^(exponent - 5), and at most 511. A root of 20 would be 640 of 1/32, so it is 320 of 1/16.
    exponent, diagonal, _ = covariance.quantise(np.diag([400.0, 1, 1, 1]))
    assert (exponent, diagonal.tolist()) == (1, [320, 16, 16, 16])
