"""The pitch of speech, and three features for tone.

A voiced frame looks like itself one period later. So the peaks of its normalised cross-correlation

    r(lag) = sum x[n] x[n + lag] / sqrt(sum x[n]² · sum x[n + lag]²)

are candidates for the period, beside one candidate for "unvoiced". Multiples of the period give
peaks too, and so Viterbi chooses the path that has high peaks and few jumps. That is the plan of
Talkin's RAPT (1995), with costs in the manner of Boersma (1993).

librosa's trackers do not serve here: ``yin`` has no voicing, and ``pyin`` is too slow.
"""

from typing import NamedTuple

import numpy as np

from senone.features.mfcc import noise_source
from senone.runtime.jit import kernel

_RATE = 8000  # Hz, at which lags are counted
_BAND = 1100  # Hz; the harmonics above this mostly follow the formants
_LOWEST, _HIGHEST = 55, 550  # Hz
_WINDOW = 200  # samples: 25 ms
_SHORTEST_LAG, _LONGEST_LAG = _RATE // _HIGHEST, _RATE // _LOWEST
_CANDIDATES = 7  # for a frame, of which the first is "unvoiced"

_VOICING_THRESHOLD = 0.55  # the score of "unvoiced", which a peak must beat
_QUIET = 0.02  # a frame with this share of the loud frames' amplitude has its correlation halved
_OCTAVE_COST = 0.04  # for each doubling of the lag, so that a period beats its multiples
_JUMP_COST = 0.7  # for each octave from one frame to the next
_SWITCH_COST = 0.2  # between voiced and unvoiced

_USUAL_PITCH = 150.0  # Hz; stands in where a whole recording is unvoiced
_UNVOICED_NOISE = (0.1, 0.01, 0.1)  # standard deviations of the three features
_SLOPE_NOISE = 0.003  # on every frame
_SCALES = (10, 100, 10)  # bring the three features to about the size of cepstra


class Pitch(NamedTuple):
    """A pitch track.

    Attributes:
        hertz: [T]: the fundamental frequency, or 0 where a frame is unvoiced.
        correlation: [T]: the height of each frame's highest peak, from 0 to 1.
    """

    hertz: np.ndarray
    correlation: np.ndarray


def track_pitch(samples: np.ndarray, rate: int, times: np.ndarray) -> Pitch:
    """Find the pitch of mono `samples` [N] at `rate` Hz, around each of `times` [T] in seconds."""
    import soxr

    # Going down to a low rate and up again is a sharp and quick low-pass filter.
    low = soxr.resample(samples.astype(np.float32), rate, 2 * _BAND, "MQ")
    margin = _WINDOW + _LONGEST_LAG + 2
    signal = np.pad(soxr.resample(low, 2 * _BAND, _RATE, "MQ"), (margin, 2 * margin))
    # The two stretches that are compared lie evenly about the time if the lag is a usual one.
    starts = np.round(times * _RATE).astype(np.int64) + margin - (_WINDOW + 50) // 2
    lags, heights, power = _candidates(signal, starts)
    heights *= (power / (power + _QUIET**2 * np.quantile(power, 0.95) + 1e-6))[:, None]

    octaves = np.log2(lags / _SHORTEST_LAG)
    scores = np.where(heights > 0, heights - _OCTAVE_COST * octaves, -np.inf)
    scores[:, 0] = _VOICING_THRESHOLD - 2 * _OCTAVE_COST
    chosen = _best_path(scores, octaves)
    hertz = np.where(chosen > 0, _RATE / lags[np.arange(len(lags)), chosen], 0.0)
    return Pitch(hertz, heights.max(axis=1).clip(0, 1))


def pitch_features(samples: np.ndarray, rate: int, times: np.ndarray) -> np.ndarray:
    """Log F0, its slope and the degree of voicing: float32 [T, 3].

    Log F0 runs in a straight line across unvoiced stretches. Taking off a speaker's mean, as is
    done to every column, then makes it relative to that speaker's voice.

    Args:
        samples: float32 [N], mono.
        rate: Their rate in Hz.
        times: [T]: the centre of each frame, in seconds.
    """
    if len(times) == 0:
        return np.empty((0, 3), np.float32)
    hertz, correlation = track_pitch(samples, rate, times)
    is_voiced = hertz > 0
    log_f0 = np.full(len(times), np.log(_USUAL_PITCH))
    if is_voiced.any():
        heard = np.log(hertz[is_voiced])
        usual = np.median(heard)  # also fills the silence at each end, which would sway the mean
        log_f0 = np.interp(times, times[is_voiced], heard, left=usual, right=usual)
    slope = np.convolve(np.pad(log_f0, 2, "edge"), np.array([2, 1, 0, -1, -2]) / 10, "valid")
    # An exact sum of its neighbours would leave LDA with a singular covariance.
    random = noise_source(samples)
    slope += random.normal(0, _SLOPE_NOISE, len(times))
    voicing = 1 - (1.001 - correlation) ** 0.3  # spreads out the values that crowd near 1
    features = np.column_stack((log_f0, slope, voicing))
    # In a pause all three are nearly constant, and taking off the mean leaves each speaker with
    # another constant. Without noise, Gaussians would collapse on those, and fit no new speaker.
    features[~is_voiced] += random.normal(0, _UNVOICED_NOISE, ((~is_voiced).sum(), 3))
    return (features * _SCALES).astype(np.float32)


@kernel
def _candidates(
    signal: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lags and heights [T, candidates] of each frame's best peaks, and its power [T]."""
    lags, heights = np.ones((len(starts), _CANDIDATES)), np.zeros((len(starts), _CANDIDATES))
    power = np.empty(len(starts))
    stretch = np.empty(_WINDOW + _LONGEST_LAG + 2, np.float32)
    r = np.empty(_LONGEST_LAG + 2, np.float32)
    for t in range(len(starts)):
        mean = signal[starts[t] : starts[t] + len(stretch)].mean()
        for n in range(len(stretch)):
            stretch[n] = signal[starts[t] + n] - mean
        power[t] = _correlate(stretch, r) / _WINDOW
        _keep_peaks(r, lags[t], heights[t])
    return lags, heights, power


@kernel
def _correlate(stretch: np.ndarray, r: np.ndarray) -> float:
    """Fill `r` for the first window of `stretch`, and return that window's energy."""
    r[:] = 0
    for n in range(_WINDOW):
        sample, later = stretch[n], stretch[n:]
        for lag in range(len(r)):  # innermost, so that it is vectorised
            r[lag] += sample * later[lag]
    energy = later_energy = float(r[0])
    for lag in range(len(r)):
        r[lag] /= np.sqrt(max(energy * later_energy, 1e-9))
        later_energy += stretch[lag + _WINDOW] ** 2 - stretch[lag] ** 2
    return energy


@kernel
def _keep_peaks(r: np.ndarray, lags: np.ndarray, heights: np.ndarray) -> None:
    """Put the highest peaks of `r` into all but the first place of `lags` and `heights`."""
    for lag in range(_SHORTEST_LAG, _LONGEST_LAG + 1):
        before, here, after = r[lag - 1], r[lag], r[lag + 1]
        if before < here >= after:
            # The top of the parabola through the three points lies between whole lags.
            offset = 0.5 * (before - after) / (before - 2.0 * here + after)
            height, weakest = here - 0.25 * (before - after) * offset, 1
            for place in range(2, len(heights)):
                if heights[place] < heights[weakest]:
                    weakest = place
            if height > heights[weakest] + _OCTAVE_COST * (heights[weakest] > 0):
                lags[weakest], heights[weakest] = lag + offset, height


@kernel
def _best_path(scores: np.ndarray, octaves: np.ndarray) -> np.ndarray:
    """The candidate [T] of each frame on the path with the most score, less the costs of moving."""
    total, came_from = scores.copy(), np.zeros(scores.shape, np.int8)
    for t in range(1, len(scores)):
        for now in range(_CANDIDATES):
            best = -np.inf
            for before in range(_CANDIDATES):
                if now and before:
                    cost = _JUMP_COST * abs(octaves[t, now] - octaves[t - 1, before])
                else:
                    cost = _SWITCH_COST if now or before else 0.0
                if total[t - 1, before] - cost > best:
                    best, came_from[t, now] = total[t - 1, before] - cost, before
            total[t, now] += best
    path = np.empty(len(scores), np.int64)
    path[-1] = np.argmax(total[-1])
    for t in range(len(scores) - 1, 0, -1):
        path[t - 1] = came_from[t, path[t]]
    return path
