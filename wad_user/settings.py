"""The user receiver's settings: the table `[receiver]`."""

import math
from dataclasses import dataclass

from wad_core.sbas.indicators import GEO_PRNS

MODES = ("precision", "non_precision")
TYPE_0_RULES = ("obey", "as_type_2", "ignore")
AIRBORNE_MODELS = ("flat", "aad_a", "aad_b")
_NOT_NEGATIVE = (
    *("snr_mask_dbhz", "smoothing_s", "settling_s", "step_limit_m_s", "noise_m"),
    *("raw_code_factor", "distrust_s", "slight_step_m", "carrier_change_m_s"),
)


@dataclass(frozen=True)
class ReceiverSettings:
    """How a user treats the messages and its own measurements."""

    mode: str = "precision"  # approach with vertical guidance; or en route to non-precision approach
    geo: int = 0  # PRN to listen to; 0 chooses among those in the log
    type_0: str = "obey"  # "as_type_2" reads a filled body as type 2; "ignore" also passes over empty ones
    elevation_mask_deg: float = 5.0  # DO-229D 2.1.4.11
    snr_mask_dbhz: float = 33.0  # weaker signals are left out, as in gLAB; 0 takes all
    smoothing_s: float = 100.0  # DO-229D 2.1.4.1.1; 0 uses the raw code
    settling_s: float = 0.0  # a satellite is left out until it has been smoothed this long
    # Code minus carrier may change between epochs by the first plus the second times the interval: code
    # noise near the horizon, and twice the ionosphere's 0.06 m/s seen in the storm of 30 October 2003.
    step_limit_m: float = 4.0
    step_limit_m_s: float = 0.12
    airborne: str = "flat"  # receiver noise: noise_m at all elevations, or a designator's elevation curve
    noise_m: float = 0.36  # designator A at the weakest signal, as in gLAB
    # A code that is not yet smoothed has this many times the sigma of a typical geodetic receiver's, to
    # allow for noisier receivers and for longer tails than a normal distribution has.
    raw_code_factor: float = 4.0
    exclusion: bool = True  # whether to test the ranges against each other, and act on a contradiction
    contradiction_sigmas: float = 3.0  # a residual above this many of its own sigmas is a contradiction
    # A satellite is distrusted this long after a lasting step or a contradiction. Six time constants of the
    # standard filter, which a receiver may also run on its own code, leave 0.25 % of an error.
    distrust_s: float = 600.0
    # After a step of up to this size, an L1 user keeps the satellite under this sigma, which then fades. A
    # weak signal's noise makes such steps. At 30 s, one can be the fading of an error of 3.9 times its size.
    slight_step_m: float = 10.0
    # Sigma of a carrier's unmodelled change between epochs at the zenith: the first plus the second times
    # the interval. It covers the satellite's clock and an active ionosphere.
    carrier_change_m: float = 0.05
    carrier_change_m_s: float = 0.003

    def __post_init__(self) -> None:
        for name, choices in (("mode", MODES), ("type_0", TYPE_0_RULES), ("airborne", AIRBORNE_MODELS)):
            if getattr(self, name) not in choices:
                raise ValueError(
                    f"{name} is {getattr(self, name)!r}, but must be one of {', '.join(choices)}"
                )
        if self.geo != 0 and self.geo not in GEO_PRNS:
            raise ValueError(f"geo is {self.geo}, but must be a PRN from 120 to 158, or 0 for automatic")
        if not 2 <= self.elevation_mask_deg < 90:
            raise ValueError("elevation_mask_deg must be from 2 (the troposphere model's limit) to under 90")
        for name in _NOT_NEGATIVE:
            if not 0 <= getattr(self, name) < math.inf:
                raise ValueError(f"{name} is {getattr(self, name)}, but must be finite and not negative")
        for name in ("step_limit_m", "carrier_change_m"):
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} must be positive")
        if not 0 < self.contradiction_sigmas < math.inf:
            raise ValueError(
                f"contradiction_sigmas is {self.contradiction_sigmas}, but must be finite and positive. "
                "To switch the test off, set exclusion = false"
            )

    @property
    def precision(self) -> bool:
        """Whether the rules of an approach with vertical guidance apply."""
        return self.mode == "precision"
