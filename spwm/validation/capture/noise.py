"""How much of a spectrum is noise: the floor between its lines."""

import math
from dataclasses import dataclass

import numpy as np

from spwm.fourier import Floats
from spwm.validation.capture.periods import Periods

_BANDS, _FEWEST_IN_BAND, _MOST_VALUES = 16, 200, 200_000
_LEAST_DOUBT = 0.1


@dataclass(frozen=True)
class Noise:
    """``powers`` is the squared peak that noise adds to each harmonic. ``doubt`` is its relative uncertainty."""

    powers: Floats
    doubt: float

    def up_to(self, highest: int) -> float:
        return float(self.powers[2 : highest + 1].sum())


def estimate_noise(periods: Periods, highest: int) -> Noise:
    """From the even harmonics up to ``highest``, which a bridge leaves empty or nearly so.

    The power of noise in a bin is exponentially distributed, so its mean is the median over ln 2, and lines that stand
    on the floor hardly move that. It is taken band by band, because a probe's noise is seldom white.
    """
    highest = max(2, min(highest, periods.highest))
    even = periods.spectra[-max(1, 2 * _MOST_VALUES // highest) :, 2 : highest + 1 : 2]
    bands = int(np.clip(even.size // _FEWEST_IN_BAND, 1, min(_BANDS, even.shape[1])))
    powers, order = np.zeros(periods.highest + 1), 2
    for band in np.array_split(np.abs(even) ** 2, bands, axis=1):
        powers[order : order + 2 * band.shape[1]] = np.median(band) / math.log(2)
        order += 2 * band.shape[1]
    # Twice the standard error of such a median.
    return Noise(powers, min(1.0, max(_LEAST_DOUBT, 2 / math.log(2) / math.sqrt(even.size))))
