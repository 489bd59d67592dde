"""The settings of the corpus, the lexicon, the language model and the features."""

import re
import struct

import numpy as np
import pytest
import soundfile
from pytest import approx
from settings.lab import FALLS, RISES, Effect, Lab, table

from senone import pipeline as p
from senone.files import storage
from senone.lang.ngram import NgramModel
from senone.scoring.text import Text

RATE = 16_000
LEXICON = {"cat": "K AE1 T", "bat": "B AE T", "tab": "T AE B", "at": "AE T", "café": "K AE F EY"}
PARTS = ("silence", "noise", "loud noise", "low tone", "high tone")  # half a second of each


def handmade(files):
    """A table in cp1252 of twenty speakers, who all have the same words and the same recording."""
    random = np.random.default_rng(0)
    noise, phase = random.normal(0, 100, RATE // 2), 2 * np.pi * np.arange(RATE // 2) / RATE
    tones = [noise + 20_000 * np.sin(hz * phase) for hz in (200, 6000)]
    samples = np.concatenate([0 * noise, noise, 10 * noise, *tones])
    soundfile.write(files / "sounds.wav", samples.astype(np.int16), RATE)
    rows = [f"u{n}\ts{n}\tsounds.wav\tcafé cat cat bat cab\tat tab\n" for n in range(20)]
    (files / "corpus.tsv").write_text("id\tspeaker\taudio\ttext\tgloss\n" + "".join(rows), "cp1252")
    (files / "lexicon").write_text("".join(f"{w} {x}\n" for w, x in LEXICON.items()), "utf-8")
    (files / "tabs").write_text("tab tab at tab\n")
    sentences = random.choice(["cat", "bat", "tab", "at"], (2000, 100))
    (files / "long").write_text("\n".join(map(" ".join, sentences)))
    (files / "htk").mkdir()
    header = struct.pack(">iihh", 2, 100_000, 8, 9)
    for n in range(20):
        (files / f"htk/u{n}.mfc").write_bytes(header + np.arange(4, dtype=">f4").tobytes())
    return p.Recipe(
        p.data(lambda data: files / "corpus.tsv", reading=p.Reading("cp1252")),
        p.lang(str(files / "lexicon")),
        p.features(normalise="none"),
    )


def cantonese(files):
    pytest.importorskip("pycantonese")
    return p.Recipe(
        p.data(p.CantoneseSettings(0, 8, 1, 1, 1, 1, 1)),
        p.cantonese_lang(lm="unigram"),
        p.features(),
        p.mono(p.TrainingSettings(iterations=1), p.DecodingSettings(sets="none")),
    )


def mandarin(files):
    soundfile.write(files / "a.wav", np.random.default_rng(0).normal(0, 0.1, RATE), RATE)
    (files / "a.txt").write_text("今天我有两个朋友", "utf-8")
    return p.Recipe(p.data(lambda data: files), p.mandarin_lang())


def numbers(files):
    (files / "corpus").mkdir()
    soundfile.write(files / "corpus/a.wav", np.random.default_rng(0).normal(0, 0.1, RATE), RATE)
    (files / "corpus/a.txt").write_text("gato 2")
    return p.Recipe(p.data(lambda data: files / "corpus"), p.lang("letters"))


MANDARIN, NUMBERS = Lab("mandarin", mandarin), Lab("numbers", numbers)
HANDMADE, CANTONESE = Lab("handmade", handmade), Lab("cantonese", cantonese)
ENGLISH = Lab("english", lambda files: p.Recipe(p.data(p.SyntheticSettings(0, 1, 1, 0, 0, 1, 1))))


def first_words(trial):
    return trial.corpus.sets["train"][0].words


def dev_speakers(trial):
    return {u.speaker for u in trial.corpus.sets["dev"]}


def others_but_as_many(before, after):
    return len(before) == len(after) and before != after


def sentences(trial):
    return {u.words for part in trial.corpus.sets.values() for u in part}


def speakers_and_utterances(trial):
    sets = trial.corpus.sets
    return {name: (len({u.speaker for u in part}), len(part)) for name, part in sets.items()}


def snr_db(trial):
    """A recording starts with a tenth of a second or more of noise alone."""
    samples = soundfile.read(trial.corpus.sets["train"][0].audio)[0]
    return 20 * np.log10(samples.std() / samples[: RATE // 10].std())


def recordings(trial):
    """The bytes of each, and whether its syllables include one that is prone to change."""
    corpus = trial.corpus
    jyutping = dict(line.split(" ", 1) for line in corpus.lexicon.read_text("utf-8").splitlines())
    return [
        (u.audio.read_bytes(), any(re.search(r"\b(n|gw)|ang", jyutping[w]) for w in u.words))
        for u in corpus.sets["train"]
    ]


def only_prone_ones_differ(before, after):
    differing = [prone for (old, prone), (new, _) in zip(before, after, strict=True) if old != new]
    return 0 < len(differing) < len(before) and all(differing)


def states_of_initial_and_final(trial):
    states = {root.name: len(root.topology) for root in trial.model.scheme.roots}
    return sorted({n for name, n in states.items() if name not in trial.model.scheme.phones[:2]})


def tones_of(trial):
    return {
        phone[-1] for (variant, *_) in trial.lexicon("lexicon").values() for phone in variant.phones
    } & set("123456")


def spoken_onsets(trial):
    """The syllables that begin with n or ng, both of which tend to change."""
    return len(re.findall(" n", trial.corpus.lexicon.with_name("as-spoken.txt").read_text()))


def labelled_onsets(trial):
    text = storage.load(trial.folder("lexicon") / "text.npz", Text)
    labels = text.as_spoken or text.baseforms
    words = (word for sentence in labels.transcripts.values() for word in sentence)
    phones = [phone for word in words for phone in labels.lexicon.entries[word][0].phones]
    return phones.count("I_n") + phones.count("I_ng")


def toned_roots(trial):
    return sum(root.name[-1].isdigit() for root in trial.model.scheme.roots)


def pronunciation_of(word):
    return lambda trial: [" ".join(v.phones) for v in trial.lexicon("lexicon").get(word, ())]


def lm(trial):
    return storage.load(trial.folder("lm") / "lm.npz", NgramModel)


def likeliest_word(trial):
    model = lm(trial)
    return max(LEXICON, key=lambda word: model.log_prob[1 + model.words.index(word)])


def cepstra(trial):
    return trial.features().utterance(0)


def c0(trial, part):
    """The mean over the frames that lie wholly in one part of the recording."""
    return cepstra(trial)[50 * PARTS.index(part) :][:47, 0].mean()


def pitch_of_low_tone(trial):
    return np.exp(cepstra(trial)[175, 13:14] / 10).tolist()


def above_noise(part):
    return lambda trial: c0(trial, part) - c0(trial, "noise")


def halves_or_less(before, after):
    return after < before / 2


# C0 is the sum of the channels' log powers over √channels. HTK's has log magnitudes, and √2 more.
TENFOLD = np.log(10**2)

EFFECTS = [
    *table(
        HANDMADE,
        "data",
        Effect(
            "dev.fraction=0.25",
            speakers_and_utterances,
            {"train": (11, 11), "dev": (4, 4), "test": (5, 5)},
        ),
        Effect("dev.seed=1", dev_speakers, others_but_as_many),
        Effect("reading.encoding=cp1251", lambda trial: first_words(trial)[0], "cafй"),
        Effect("reading.text_column=gloss", first_words, ("at", "tab")),
    ),
    *table(
        ENGLISH,
        "data",
        Effect("synthetic.seed=1", sentences, others_but_as_many),
        Effect("synthetic.snr_db=30", snr_db, lambda old, new: new - old == approx(20, abs=1.5)),
        Effect(
            "synthetic.train_speakers=3 synthetic.train_sentences=2 synthetic.dev_speakers=1 "
            "synthetic.dev_sentences=4 synthetic.test_speakers=2 synthetic.test_sentences=5",
            speakers_and_utterances,
            {"train": (3, 6), "dev": (1, 4), "test": (2, 10)},
        ),
    ),
    *table(CANTONESE, "data", Effect("synthetic.variation=no", recordings, only_prone_ones_differ)),
    *table(
        CANTONESE, "mono", Effect("topology.final_states=4", states_of_initial_and_final, [3, 4])
    ),
    *table(CANTONESE, "data", Effect("synthetic.rate_scale=0.01", spoken_onsets, RISES)),
    *table(CANTONESE, "lang", Effect("tones=modelled", tones_of, set("123456"))),
    *table(CANTONESE, "lang", Effect("labels=as-spoken", labelled_onsets, FALLS)),
    *table(
        MANDARIN,
        "lang",
        Effect("min_word_count=1", lambda trial: "朋友" in trial.lexicon("lexicon"), True),
    ),
    *table(CANTONESE, "mono", Effect("topology.share_tones=yes", toned_roots, 0, "tones=modelled")),
    *table(NUMBERS, "lang", Effect("language=es", pronunciation_of("dos"), ["d o s"])),
    *table(
        HANDMADE,
        "lang",
        Effect("stress=yes", pronunciation_of("cat"), ["K AE1 T"]),
        Effect("lexicon=letters", pronunciation_of("cat"), ["c a t"]),
        Effect("unknown_words=guess", pronunciation_of("cab"), ["K AE B"]),
        Effect("lm=trigram", lambda trial: lm(trial).order, 3),
        Effect("lm_text={files}/tabs", likeliest_word, "tab"),
        Effect("vocabulary=1", lambda trial: LEXICON.keys() & lm(trial).words, {"cat"}),
        Effect(
            "write_arpa=yes",
            lambda trial: (trial.folder("lm") / "lm.arpa").exists(),
            True,
            given="lm=9-gram lm_text={files}/long",  # a small model is always written
        ),
    ),
    *table(
        HANDMADE,
        "features",
        Effect(
            "features.style=htk",
            above_noise("loud noise"),
            approx(np.sqrt(2 * 26) * TENFOLD / 2, abs=0.1),
        ),
        Effect(
            "features.channels=40",
            above_noise("loud noise"),
            approx(np.sqrt(40) * TENFOLD, abs=0.1),
        ),
        Effect(
            "features.energy=yes",
            lambda trial: c0(trial, "noise"),
            approx(np.log(400 * 100**2), abs=0.05),
        ),
        Effect("features.pitch=yes", pitch_of_low_tone, [approx(200, rel=0.01)]),
        Effect("features.cepstra=20", lambda trial: cepstra(trial).shape, (248, 20)),
        Effect("features.window_ms=100", lambda trial: len(cepstra(trial)), 1 + (2500 - 100) // 10),
        Effect("features.shift_ms=20", lambda trial: len(cepstra(trial)), 1 + (2500 - 25) // 20),
        Effect("features.low_hz=1000", above_noise("low tone"), halves_or_less),
        Effect("features.high_hz=3000", above_noise("high tone"), halves_or_less),
        Effect(
            "features.dither=10",
            lambda trial: c0(trial, "silence"),
            lambda old, new: new - old == approx(np.sqrt(23) * TENFOLD, abs=0.01),
        ),
        Effect(
            "normalise=mean",
            lambda trial: cepstra(trial).mean(axis=0).tolist(),
            approx([0] * 13, abs=1e-3),
        ),
        Effect(
            "normalise=variance",
            lambda trial: cepstra(trial).std(axis=0).tolist(),
            approx([1] * 13, abs=1e-3),
        ),
        Effect(
            "speed_change=0.2",
            lambda trial: sorted(set(trial.features().lengths.tolist())),
            approx([248 / 1.2, 248, 248 / 0.8], abs=1.5),
        ),
        Effect(
            "features_from={files}/htk", lambda trial: cepstra(trial).tolist(), [[0, 1], [2, 3]]
        ),
    ),
]


@pytest.mark.parametrize("effect", EFFECTS, ids=str)
def test_effect(check, effect):
    check(effect)
