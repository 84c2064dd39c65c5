"""What several stations agree on, whatever any one of them measures."""

import numpy as np

from wad_core.arrays import Floats


def agreed(values: Floats) -> Floats:
    """From (epoch, station, satellite), the largest size that two stations and half of all reach together.

    It keeps the sign, and is 0 for fewer than two stations: no station alone can make it large.
    """
    ordered = np.sort(values, axis=1)
    count = np.count_nonzero(~np.isnan(values), axis=1, keepdims=True)
    quorum = np.maximum((count + 1) // 2, 2)

    # A quorum of stations is at or above `high`, and a quorum at or below `low`.
    high = np.take_along_axis(ordered, np.maximum(count - quorum, 0), 1)
    low = np.take_along_axis(ordered, np.minimum(quorum, values.shape[1]) - 1, 1)
    return np.where(count >= 2, np.maximum(high, 0) + np.minimum(low, 0), 0.0)[:, 0]
