"""Wind at one height to a turbine's power, by atlite's conversion."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from atlite.convert import convert_wind
from numpy.typing import NDArray

from headrace.wind.turbine import Turbine

Array = NDArray[np.float64]
Law = Literal["log_law", "power_law", "speed_dependent"]

_CALM_MS = 0.01  # keeps logarithms finite
_OPEN_SEA_ROUGHNESS_M = 2e-4  # what atlite puts in place of ERA5's rare negative values
_MM_PER_M = 1000


@dataclass(frozen=True)
class Profile:
    """Speeds at one height, and how they grow above it."""

    speed_ms: Array
    height_m: float
    law: Law
    parameter: Array | float | None = None  # the roughness in m, or the power law's exponent


def justus_exponent(speed_ms: Array, height_m: float) -> Array:
    """The power law's exponent after Justus (1978): the stronger the wind, the less shear."""
    log_speed = np.log(np.maximum(speed_ms, _CALM_MS))
    return (0.37 - 0.088 * log_speed) / (1 - 0.088 * np.log(height_m / 10))


def exponent_between(low_ms: Array, high_ms: Array, low_m: float, high_m: float) -> Array:
    """The exponent of the power law that passes through the speeds at two heights."""
    ratio = np.maximum(high_ms, _CALM_MS) / np.maximum(low_ms, _CALM_MS)
    return np.log(ratio) / np.log(high_m / low_m)


def turbine_power_mw(profile: Profile, turbine: Turbine) -> Array:
    """One turbine's power at each of the profile's speeds.

    Parameters
    ----------
    profile
        Speeds in m/s at one height, and the law that takes them to the hub.
    turbine
        Its power curve in MW, and the height of its hub.
    """
    # atlite takes whole numbers for heights. Both laws hold in any unit of length, so use mm.
    fields = {f"wnd{round(profile.height_m * _MM_PER_M)}m": profile.speed_ms}
    given = np.broadcast_to(np.asarray(profile.parameter, dtype=float), profile.speed_ms.shape)
    if profile.law == "log_law":
        fields["roughness"] = np.where(given > 0, given, _OPEN_SEA_ROUGHNESS_M) * _MM_PER_M
    elif profile.law == "power_law":
        fields["wnd_shear_exp"] = given
    else:
        fields["wnd_shear_exp"] = justus_exponent(profile.speed_ms, profile.height_m)
    share = convert_wind(
        xr.Dataset({name: ("sample", values.ravel()) for name, values in fields.items()}),
        {
            "V": turbine.speed_ms,
            "POW": turbine.power_mw,
            "P": turbine.rated_mw,
            "hub_height": round(turbine.hub_height_m * _MM_PER_M),
        },
        "logarithmic" if profile.law == "log_law" else "power",
    )
    return turbine.rated_mw * np.asarray(share).reshape(profile.speed_ms.shape)
