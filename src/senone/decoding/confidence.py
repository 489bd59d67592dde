"""How well a forced alignment fits: its states against the best that any states could do."""

from collections.abc import Iterable

import numpy as np

from senone.hmm.scorer import Scorer, score_chunks

_ALLOWANCE = 2.5  # times a speaker's usual shortfall, which a frame may have at no cost
SUSPECT = 50.0  # of `worst_stretch`
# Right transcripts fall short by 1.5 to 4 a frame, and those of other recordings by 7 or more.
_TYPICAL, _MOST_USUAL = 3.0, 4.0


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
    """A speaker's mean, held near what is typical: the speech may be short, or all mislabelled."""
    return min(float(np.concatenate([*speech, np.full(500, _TYPICAL)]).mean()), _MOST_USUAL)


def confidence(shortfall: np.ndarray, usual: float) -> float:
    """From 1 down to 0, for the frames of a word or phone. The `usual` shortfall gives 0.8."""
    return float(1 / (1 + (0.5 * shortfall.mean() / usual) ** 2)) if len(shortfall) else 0.0


def worst_stretch(shortfall: np.ndarray, usual: float) -> tuple[float, int]:
    """The most that any run exceeds its allowance by, in usual shortfalls; and its middle."""
    totals = np.concatenate(([0], np.cumsum(shortfall / usual - _ALLOWANCE)))
    rises = totals - np.minimum.accumulate(totals)
    end = int(rises.argmax())
    return float(rises[end]), (int(totals[: end + 1].argmin()) + end) // 2
