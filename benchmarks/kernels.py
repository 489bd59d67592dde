"""The inner loops on one core, each beside a peer where there is one. All the data is synthetic."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import kaldi_native_fbank
import numpy as np
from hmmlearn.hmm import GMMHMM
from threadpoolctl import threadpool_limits

from benchmarks.measure import best_seconds, senone, show
from senone.decoding.decoder import Beams, Decoder
from senone.decoding.lattice import Weights
from senone.features.mfcc import MfccSettings, mfcc
from senone.features.store import read_features
from senone.files import storage
from senone.hmm.emissions import Emissions, Stream
from senone.hmm.forest import Forest
from senone.hmm.graph import state_graph
from senone.hmm.likelihood import log_likelihoods
from senone.hmm.model import AcousticModel, tree_offsets
from senone.hmm.trellis import align
from senone.hmm.units import PhoneScheme, phone_set
from senone.hmm.vocabulary import compile_vocabulary
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.ngram import NgramModel
from senone.lang.phones import phonetic_classes
from senone.scoring.text import Text
from senone.training.accumulate import Occupancies, accumulate
from senone.training.system import Shard, System, force_align, search
from senone.training.update import UpdateSettings, update
from senone.tying.distances import DISTANCES
from senone.tying.questions import questions_about
from senone.tying.statistics import Columns, context_statistics
from senone.tying.tie import TyingSettings, tie_states

Action = Callable[[], object]
Case = tuple[str, Action, str, Action | None]  # the work, ours, the peer's name, the peer's

_DIMENSION, _MIXTURE = 39, 8


def main() -> None:
    lines = []
    with tempfile.TemporaryDirectory() as exp, threadpool_limits(1):
        senone("run", "demo", "--exp", exp, "--stop", 4)
        for work, ours, name, peer in (_features(), _scoring(), *_baum_welch(), *_demo(Path(exp))):
            mine, theirs = best_seconds(ours), best_seconds(peer) if peer else None
            versus = [f"{1000 * theirs:.1f}", f"{theirs / mine:.2f}"] if theirs else ["", ""]
            lines.append([work, name, f"{1000 * mine:.1f}", *versus])
    show(["work", "peer", "senone ms", "peer ms", "times faster"], lines, text_columns=2)


def _features() -> Case:
    """The peer is given a list, which is what its binding takes, made outside the timing."""
    samples = np.random.default_rng(0).normal(0, 1000, 60 * 16_000).astype(np.float32)
    listed = samples.tolist()

    def peer() -> None:
        online = kaldi_native_fbank.OnlineMfcc(kaldi_native_fbank.MfccOptions())
        online.accept_waveform(16_000, listed)

    ours = partial(mfcc, samples, 16_000, MfccSettings())
    return "MFCCs of a minute", ours, "kaldi-native-fbank", peer


def _mixtures(states: int) -> Stream:
    """A continuous stream in which each state has Gaussians scattered around a centre."""
    random, size = np.random.default_rng(0), states * _MIXTURE
    centres = random.normal(size=(states, _DIMENSION)).repeat(_MIXTURE, axis=0)
    return Stream(
        (centres + random.normal(0, 0.5, centres.shape)).astype(np.float32),
        np.ones((size, _DIMENSION), np.float32),
        np.arange(0, size + 1, _MIXTURE),
        np.arange(states),
        np.full(size, 1 / _MIXTURE, np.float32),
    )


def _scoring() -> Case:
    """The peer multiplies [x, x², 1] by the Gaussians, and leaves the mixtures unsummed."""
    random, emissions = np.random.default_rng(0), Emissions((_mixtures(1250),))
    x = random.standard_normal((2000, _DIMENSION), np.float32)
    powers = np.column_stack((x, x * x, np.ones(len(x), np.float32)))
    table = random.standard_normal((powers.shape[1], emissions.gaussians), np.float32)
    out = np.empty((len(x), emissions.gaussians), np.float32)
    ours, peer = partial(log_likelihoods, emissions, x), partial(np.matmul, powers, table, out)
    return "10,000 Gaussians on 2,000 frames", ours, "float32 matrix product", peer


def _baum_welch() -> Iterator[Case]:
    """One iteration on ten readings of a sentence of 40 phones, with 8 Gaussians a state."""
    phones = tuple(f"p{i:02d}" for i in range(40))
    scheme, random = PhoneScheme(phone_set(phones)), np.random.default_rng(0)
    trees = tree_offsets(scheme)
    stream = _mixtures(trees[-1])
    model = AcousticModel.untrained(scheme, Forest.of_stumps(trees[-1]), Emissions((stream,)))
    vocabulary = compile_vocabulary(Lexicon({"w": (Pronunciation(phones),)}), scheme, pause=0.0)
    chain = np.arange(trees[2], trees[-1])
    paths = [chain.repeat(random.geometric(0.25, len(chain))) for _ in range(10)]
    lengths, senones = [len(path) for path in paths], np.concatenate(paths)
    means = stream.means[senones * _MIXTURE + random.integers(_MIXTURE, size=len(senones))]
    x = random.normal(means).astype(np.float32)

    def ours(beam: float) -> AcousticModel:
        graph = state_graph(model, vocabulary, [vocabulary.spans_of(["w"])] * len(paths))
        trellis = align(model, graph, x, np.cumsum([0, *lengths]), viterbi=False, beams=(beam,))
        statistics = accumulate(model.emissions, x, Occupancies.of_trellis(graph, trellis))
        return update(model, statistics, UpdateSettings())

    def peer() -> None:
        size = len(chain)
        hmm = GMMHMM(size, _MIXTURE, n_iter=1, init_params="", implementation="scaling")
        hmm.startprob_ = np.eye(size)[0]
        hmm.transmat_ = 0.75 * np.eye(size) + 0.25 * np.eye(size, k=1)
        hmm.transmat_[-1, -1] = 1.0
        hmm.means_ = stream.means.reshape(-1, _MIXTURE, _DIMENSION)[chain].astype(np.float64)
        hmm.covars_ = np.ones_like(hmm.means_)
        hmm.weights_ = np.full((size, _MIXTURE), 1 / _MIXTURE)
        # Its `fit` would first run k-means, even with nothing to initialise.
        hmm.n_features = _DIMENSION
        hmm._init_covar_priors()
        hmm._fix_priors_shape()
        with np.errstate(all="ignore"):
            hmm._do_mstep(hmm._do_estep(x, lengths)[0])

    yield "a Baum-Welch iteration, beam 120", partial(ours, 120.0), "hmmlearn", peer
    yield "the same, unpruned", partial(ours, np.inf), "hmmlearn", peer


def _demo(exp: Path) -> Iterator[Case]:
    """The demo's triphone system, on its 34 minutes of training and 6 of test speech."""
    system = storage.load(exp / "04_tri/train/system.npz", System)
    model, text = system.model, storage.load(exp / "01_lang/lexicon/text.npz", Text)
    train, test = (read_features(exp / f"02_features/mfcc/{s}.f32") for s in ("train", "test"))
    lexicon = storage.load(exp / "01_lang/lexicon/lexicon.npz", Lexicon)
    vocabulary, x = compile_vocabulary(lexicon, model.scheme), system.observe(train)
    shard = Shard(train, [vocabulary.spans_of(text.transcripts["train"][u]) for u in train.ids])
    for name, viterbi in ("Viterbi", True), ("forward-backward", False):
        action = partial(search, model, vocabulary, shard, x, (120.0,), viterbi)
        yield f"{name}, 34 minutes", action, "", None

    alignment = force_align(system, vocabulary, (120.0,), shard)
    items = context_statistics(model.scheme, vocabulary, alignment, x)
    questions = questions_about(model.scheme.attributes, phonetic_classes(model.scheme.phones))
    tying = Columns(_DIMENSION), questions, TyingSettings(leaves=500), DISTANCES["likelihood"]
    yield (
        "a tree of 500 leaves",
        partial(tie_states, model.scheme, items, *tying),
        "",
        None,
    )

    decoder = Decoder(model, vocabulary, storage.load(exp / "01_lang/lm/lm.npz", NgramModel))
    utterances = np.split(system.observe(test), test.offsets[1:-1])
    decode = partial(decoder.decode, model.scorer, utterances, Weights(14.0), Beams())
    yield "decoding, 6 minutes", lambda: list(decode()), "", None
