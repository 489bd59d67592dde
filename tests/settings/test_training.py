"""The settings of training, tying and transforms. Each kind of system must also recognise."""

import re
from collections import Counter

import numpy as np
import pytest
from pytest import approx
from settings.lab import FALLS, RISES, Effect, Lab, becomes_at_least, table

from senone import pipeline as p

# Many speakers who say little make a better system than a few who say much, in the same time.
SPEECH = p.SyntheticSettings(
    train_speakers=16, train_sentences=7, dev_speakers=1, dev_sentences=1, test_speakers=6,
    test_sentences=6, snr_db=30,
)  # fmt: skip


def ladder(files):
    (files / "questions").write_text('QS "Stop" {p-*,t-*,k-*}\nQS "Pause" {*+sil}\n')
    tying = p.TyingSettings(leaves=180, min_count=50, codebook_size=8)
    training = p.TrainingSettings(iterations=4, gaussians=400, mix_up_share=1.0)
    decoding = p.DecodingSettings(
        beam=140, max_active=1000, lattice_beam=10, tune=False, sets="none"
    )
    return p.Recipe(
        p.data(SPEECH),
        p.lang(),
        p.features(),
        p.mono(p.TrainingSettings(iterations=4, realign_every=1, gaussians=300), decoding),
        p.tri(tying, training, decoding),
        p.lda(tying, training, decoding),
        p.sat(tying, training, decoding),
    )


def with_codebooks(files):
    *before, tri = ladder(files).stages[:5]
    return p.Recipe(*before, p.with_codebooks(tri, p.CodebookSettings(size=16, iterations=3)))


LADDER = Lab("ladder", ladder)
CODEBOOKS = Lab(
    "codebooks", with_codebooks, "tri.emissions.codebooks=shared tri.training.iterations=1"
)
SHARED = "emissions.codebooks=shared training.gaussians=192"
HELPERS = "distance=weighted-kl tying.leaves=150 tying.helper_gaussians=4"


def iterations_of(phase):
    return lambda trial: len(trial.curve(phase))


def first_likelihood(trial):
    """That of one Gaussian a tied state on the old alignments, which judges the trees alone."""
    return trial.curve()[0]


def last_likelihood(trial):
    return trial.curve()[-1]


def frames_trained_on(trial):
    log = (trial.folder("train").parent / "log.txt").read_text()
    return int(re.findall(r"over (\d+) frames", log)[-1])


def unaligned(trial):
    path = trial.folder("train") / "skipped.txt"
    return len(path.read_text().splitlines()) if path.exists() else 0


def states_a_model(trial):
    """Of silence, and of a phone."""
    roots = trial.model.scheme.roots
    return len(roots[0].topology), len(roots[-1].topology)


def moves_from_a_first_state(trial):
    return np.count_nonzero(trial.model.transitions[-3])


def states(trial):
    return trial.model.emissions.states


def gaussians(trial):
    return trial.model.emissions.gaussians


def stream(trial):
    return trial.model.emissions.streams[0]


def of_streams(name):
    return lambda trial: [getattr(each, name) for each in trial.model.emissions.streams]


def codebook_sizes(trial):
    return np.diff(stream(trial).codebook_offsets)


def codebooks(trial):
    return len(codebook_sizes(trial))


def distinct_variances(trial):
    return len(np.unique(stream(trial).variances, axis=0))


def variance_spread_in_a_state(trial):
    mixtures = np.split(np.log(stream(trial).variances), stream(trial).codebook_offsets[1:-1])
    return np.mean([mixture.std(axis=0).mean() for mixture in mixtures])


def least_variance(trial):
    """Of C0, as a share of its variance over all frames."""
    return (
        stream(trial).variances[:, 0].min() / trial.at("features").features().frames()[:, 0].var()
    )


def transitions_vary_in_a_tree(trial):
    model = trial.model
    rows = np.column_stack((model.forest.leaf_root, model.transitions))
    return len(np.unique(rows, axis=0)) > model.forest.roots


def of_splits(name, summary):
    """A summary of the `count` or `gain` of every node that asks a question."""

    def measure(trial):
        forest = trial.model.forest
        return summary(getattr(forest, name)[forest.question >= 0])

    return measure


def smallest_child(trial):
    forest = trial.model.forest
    return forest.count[forest.roots :].min()


def leaves_share_states(trial):
    forest = trial.model.forest
    return bool((forest.leaf >= 0).sum() > forest.leaves)


def a_phones_trees_are_alike(trial):
    leaves = np.bincount(trial.model.forest.leaf_root)[10:].reshape(-1, 3)  # after the fillers
    return bool((leaves == leaves[:, :1]).all())


def asked(trial):
    forest = trial.model.forest
    return [forest.questions[number] for number in set(forest.question.tolist()) - {-1}]


def asks(pattern):
    return lambda trial: any(re.search(pattern, question.name) for question in asked(trial))


def asks_about_classes(trial):
    return any(len(question.values) > 1 for question in asked(trial))


def mean_class_size(trial):
    return np.mean([len(question.values) for question in trial.model.forest.questions])


def asks_about_learnt_classes(trial):
    return asks_about_classes(trial) and not asks("is (nasal|vowel|fricative|voiced)")(trial)


def attributes(trial):
    return " ".join(attribute.name for attribute in trial.model.scheme.attributes)


def sees_past_the_word(trial):
    """A place for the next word's phone is marked by a negative number."""
    return min(map(min, trial.model.scheme.pieces([5, 6]))) < 0


def pieces_a_phone(trial):
    return max(Counter(root.phone for root in trial.model.scheme.roots).values())


def says(word):
    """Whether the lexicon has the word, and its phones get phonetic questions."""

    def measure(trial):
        questions = {question.name for question in trial.model.forest.questions}
        return word in trial.at("lang").lexicon("lexicon") and "-1 is nasal" in questions

    return measure


def distance_from_identity(trial):
    return np.mean([np.abs(x - np.eye(*x.shape)).mean() for x in trial.system.transforms.values()])


EFFECTS = [
    *table(
        LADDER,
        "mono",
        Effect("start.method=flat", iterations_of("isolated-viterbi"), 0),
        Effect("start.isolated_iterations=1", iterations_of("isolated-baum-welch"), 1),
        Effect("start.fix_silence_after=2", iterations_of("plain-silence"), 2),
        Effect("start.shortest=28", frames_trained_on, lambda old, new: 0.1 < new / old < 0.25),
        Effect("topology.states=2 topology.silence_states=3", states_a_model, (3, 2), wer=12.7),
        Effect("topology.skips=yes", moves_from_a_first_state, 3, wer=10.7),
        Effect("deltas=1", of_streams("dimension"), [26], wer=10.7),
        # Paths other than the best get a share of each frame, and fit it less well.
        Effect(
            "training.method=baum-welch",
            lambda trial: trial.curve()[1],
            FALLS,
            given="start.method=flat training.iterations=12",
            wer=6.8,
        ),
    ),
    *table(
        LADDER,
        "tri",
        Effect("training.iterations=6", iterations_of("embedded"), 6, wer=6.8),
        Effect("training.realign_every=1", last_likelihood, RISES),
        Effect("training.gaussians=300", gaussians, approx(300, abs=3)),
        Effect("training.mix_up_share=0.1", lambda trial: trial.curve()[2], RISES),
        Effect("training.mix_up_power=1", lambda trial: codebook_sizes(trial).max(), RISES),
        Effect("training.frames_per_gaussian=200", gaussians, lambda old, new: new < 0.7 * old),
        Effect("training.beam=15", unaligned, RISES, given="training.retry_beam=15"),
        Effect("training.retry_beam=15", unaligned, RISES, given="training.beam=15"),
        Effect("training.variance_floor=0.3", least_variance, approx(0.3, rel=0.01)),
        Effect(
            "training.variance_smoothing=2000",
            variance_spread_in_a_state,
            lambda old, new: new < old / 4,
        ),
        Effect("training.variances=codebook", distinct_variances, approx(180, abs=8), wer=6.5),
        Effect("training.variances=shared", distinct_variances, 1),
        Effect("training.transitions=tied", transitions_vary_in_a_tree, False),
        # No other distance can choose splits that fit the data as well as `likelihood` does.
        Effect("distance=entropy", first_likelihood, FALLS, wer=6.8),
        Effect(
            "distance=simple-entropy", first_likelihood, FALLS, given="tying.level=model", wer=6.8
        ),
        Effect(
            "distance=volume",
            first_likelihood,
            FALLS,
            given="tying.helper_gaussians=4 tying.leaves=150",
            wer=7.2,
        ),
        Effect("tying.leaves=140", states, 140),
        Effect("tying.min_count=120", smallest_child, becomes_at_least(120)),
        Effect("tying.min_node_count=300", of_splits("count", min), becomes_at_least(300)),
        Effect("tying.min_gain=1000", of_splits("gain", min), becomes_at_least(1000)),
        Effect(
            "tying.cross_validate=yes",
            states,
            FALLS,
            given="tying.leaves=2000 tying.min_count=25",
            wer=8.1,
        ),
        Effect("tying.prune_from=400", of_splits("gain", sum), RISES, wer=5.2),
        Effect("tying.merge_from=400", leaves_share_states, True, wer=5.2),
        Effect("tying.min_share=1", smallest_child, RISES),
        Effect("tying.single_phones=no", asks("is [A-Z]+$"), False),
        Effect("tying.member_share=0.8", mean_class_size, RISES, given="tying.questions=codebook"),
        Effect("distance=held-out", first_likelihood, FALLS, wer=6.8),
        Effect("tying.cloned_iterations=2", iterations_of("cloned"), 2),
        Effect("tying.method=back-off", asks_about_classes, False, wer=7.8),
        Effect(
            "tying.method=bottom-up",
            leaves_share_states,
            True,
            given="distance=entropy tying.level=model",
            wer=11.1,
        ),
        Effect("tying.level=model", a_phones_trees_are_alike, True),
        Effect("tying.questions=compound", asks(" (and|or) "), True, wer=5.2),
        Effect("tying.questions=random", asks("is random"), True, wer=13.0),
        Effect("tying.questions=clustered", asks_about_learnt_classes, True, wer=4.6),
        Effect("tying.questions=codebook", asks_about_learnt_classes, True, wer=9.1),
        Effect(
            "tying.questions={files}/questions",
            lambda trial: {question.name for question in asked(trial)},
            {"-1 is Stop", "+1 is Pause"},
        ),
        Effect(
            "tying.codebook_size=2",
            lambda trial: trial.curve("tree-codebook")[-1],
            FALLS,
            given="distance=entropy",
        ),
        # Gaussians of two mixtures lie further apart, pair by pair, than their wholes do.
        Effect(
            "tying.helper_gaussians=4",
            of_splits("gain", np.mean),
            RISES,
            given="distance=weighted-kl tying.leaves=150",
        ),
        Effect("tying.pairing=matched", of_splits("gain", np.mean), FALLS, given=HELPERS, wer=6.8),
        Effect("tying.helper_samples=20", first_likelihood, FALLS, given=HELPERS),
        Effect("tying.shortlist=1", of_splits("gain", np.mean), FALLS, given=HELPERS),
        Effect("emissions.codebooks=phone", codebooks, 41, wer=7.8),
        Effect("emissions.codebooks=8", codebooks, 8, wer=16.3),
        Effect("emissions.streams=3", of_streams("dimension"), [13, 13, 13], given=SHARED),
        Effect("emissions.stream_widths=13,26", of_streams("first_column"), [0, 13]),
        Effect(
            "emissions.stream_weights=1,0.8,0.6",
            of_streams("exponent"),
            [1, 0.8, 0.6],
            given=f"{SHARED} emissions.streams=3",
            wer=29.3,
        ),
        # The best Gaussian's term is less than the sum of all.
        Effect(
            "emissions.discrete=yes",
            first_likelihood,
            FALLS,
            given=f"{SHARED} emissions.streams=3",
            wer=24.1,
        ),
        Effect("units.kind=monophones", attributes, "position"),
        Effect("units.kind=left-biphones", attributes, "-1 position", wer=8.8),
        Effect("units.kind=right-biphones", attributes, "+1 position", wer=7.2),
        Effect("units.kind=quinphones", attributes, "-2 -1 +1 +2 position", wer=6.2),
        Effect("units.kind=demiphones", pieces_a_phone, 2, given="tying.leaves=220", wer=4.2),
        Effect("units.word_position=no", attributes, "-1 +1"),
        Effect(
            "units.cross_word=no",
            sees_past_the_word,
            False,
            given="units.word_position=no",
            wer=9.4,
        ),
        Effect(
            "features.style=htk features.energy=yes",
            lambda trial: trial.at("features").features().frames()[:, 0].std(),
            FALLS,
            wer=6.5,
        ),
        Effect("synthetic.language=german", says("UND"), True, wer=4.5),
        Effect("synthetic.language=spanish", says("EL"), True, wer=2.0),
    ),
    *table(
        CODEBOOKS,
        "tri",
        Effect("codebooks.size=32", gaussians, RISES),
        Effect("codebooks.iterations=8", first_likelihood, RISES),
    ),
    *table(
        LADDER,
        "lda",
        Effect(
            "splicing.context=2",
            lambda trial: trial.system.front_end.matrix.shape,
            (40, 65),
            wer=7.8,
        ),
        Effect("splicing.dimension=20", of_streams("dimension"), [20]),
        Effect("splicing.mllt_iterations=", last_likelihood, FALLS),
    ),
    *table(
        LADDER,
        "sat",
        Effect("fmllr.iterations=1,2,3", last_likelihood, RISES, wer=4.2),
        Effect(
            "fmllr.prior_frames=100000", distance_from_identity, lambda old, new: new < old / 10
        ),
    ),
]


@pytest.mark.parametrize("effect", EFFECTS, ids=str)
def test_effect(check, effect):
    check(effect)
