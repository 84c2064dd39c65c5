import numpy as np
import pytest

from wad_core.gnss.satellites import GPS, SatelliteAxis, System
from wad_core.gnss.signals import L1_L2, L1_L5


def test_galileo_follows_the_32_places_of_gps():
    axis = SatelliteAxis(((System.GPS, 32), (System.GALILEO, 36)))
    assert (len(axis), axis.names[6], axis.place("E02")) == (68, "G07", 33)
    assert axis.places(System.GALILEO) == slice(32, 68)
    assert axis.names[:32] == GPS.names


@pytest.mark.parametrize("counts", [(), ((System.GALILEO, 36),), ((System.GPS, 32), (System.GPS, 1))])
def test_gps_keeps_its_places(counts):
    with pytest.raises(ValueError, match="satellite axis"):
        SatelliteAxis(counts)


@pytest.mark.parametrize(("pair", "gamma"), [(L1_L2, (154 / 120) ** 2), (L1_L5, (154 / 115) ** 2)])
def test_a_signal_pair_parts_range_from_delay(pair, gamma):
    # The frequencies are 154, 120 and 115 times 10.23 MHz. A range of 100 m has a delay of 3 m on L1.
    code_m = 100 + 3 * np.array([1, gamma])
    carrier_m = 100 - 3 * np.array([1, gamma])
    assert (pair.ionosphere_free(code_m), pair.ionosphere_free(carrier_m)) == pytest.approx((100, 100))
    assert (pair.code_delay_m(code_m), pair.carrier_delay_m(carrier_m)) == pytest.approx((3, 3))
