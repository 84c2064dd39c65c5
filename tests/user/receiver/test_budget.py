import numpy as np
import pytest

from wad_user.receiver.budget import klobuchar_var_m2


def test_the_broadcast_ionosphere_s_sigma_by_geomagnetic_latitude():
    # By hand: the obliquity of 2 times 9, 4.5 or 6 m, unless a fifth of the delay is more.
    lat_rad, delay_m = np.radians([19, -21, 54, -56, 30]), np.array([5, 5, 5, 5, 60])
    assert np.sqrt(klobuchar_var_m2(delay_m, 2.0, lat_rad)) == pytest.approx([18, 9, 9, 12, 12])
