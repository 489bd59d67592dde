"""How well a forced alignment fits: its states against the best that any states could do.

    shortfall(t) = max over senones s of log b(s, t) - log b(the aligned senone, t)

A wrong transcript forces frames into senones that explain them badly. Shortfalls also vary with the
speaker and the channel, so they are judged against the speaker's usual one.
"""

from collections.abc import Iterable

import numpy as np

from senone.hmm.scorer import Scorer, score_chunks

_ALLOWANCE = 2.5  # times a speaker's usual shortfall, which a frame may have at no cost
SUSPECT = 50.0  # a `worst_stretch` above this suggests a wrong transcript
# Right transcripts fall short by 1.5 to 4 a frame, and those of other recordings by 7 or more.
_TYPICAL, _MOST_USUAL = 3.0, 4.0
_PRIOR_FRAMES = 500  # of typical speech, which are added to a speaker's own


def shortfalls(
    scorer: Scorer, observations: np.ndarray, senones: np.ndarray, offsets: np.ndarray | None = None
) -> np.ndarray:
    """For each frame, the log-likelihood by which its senone falls short of the best senone.

    Args:
        scorer: Gives the senones' log-likelihoods.
        observations: [T, D].
        senones: [T]: the senone that each frame is aligned with.
        offsets: [utterances + 1]: where each utterance starts, if several are joined. A scorer
            that looks at a frame's neighbours then sees none from another utterance.

    Returns:
        float32 [T], in natural-log units, and never negative.
    """
    shortfall, first = np.empty(len(senones), np.float32), 0
    for utterance in [observations] if offsets is None else np.split(observations, offsets[1:-1]):
        for scores in score_chunks(scorer, utterance):
            frames = slice(first, first + len(scores))
            shortfall[frames] = scores.max(axis=1) - scores[np.arange(len(scores)), senones[frames]]
            first = frames.stop
    return shortfall


def usual_shortfall(speech: Iterable[np.ndarray]) -> float:
    """A speaker's mean shortfall, from the shortfalls of each stretch of their `speech`.

    It is held near what is typical, since the speech may be short, or all mislabelled.
    """
    with_prior = np.concatenate([*speech, np.full(_PRIOR_FRAMES, _TYPICAL)])
    return min(float(with_prior.mean()), _MOST_USUAL)


def confidence(shortfall: np.ndarray, usual: float) -> float:
    """From 1 down to 0, by the `shortfall` [T] of a word or phone. The `usual` one gives 0.8."""
    return float(1 / (1 + (0.5 * shortfall.mean() / usual) ** 2)) if len(shortfall) else 0.0


def worst_stretch(shortfall: np.ndarray, usual: float) -> tuple[float, int]:
    """Find the run of frames that exceeds its allowance by most: a maximum-sum subarray.

    Args:
        shortfall: [T].
        usual: The speaker's usual shortfall.

    Returns:
        The run's excess, as a multiple of the usual shortfall, and its middle frame.
    """
    totals = np.concatenate(([0], np.cumsum(shortfall / usual - _ALLOWANCE)))
    rises = totals - np.minimum.accumulate(totals)
    end = int(rises.argmax())
    start = int(totals[: end + 1].argmin())
    return float(rises[end]), (start + end) // 2
