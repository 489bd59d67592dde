"""Seeded damage to a good file of each kind. A reader gives a result, or our own error."""

import io
import json
import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import senone
from senone.corpus.layouts import read_corpus
from senone.corpus.textgrid import read_tiers, textgrid_text
from senone.corpus.utterance import Label
from senone.errors import SenoneError
from senone.features.exchange import feature_loaders
from senone.features.htk_parameters import htk_bytes, read_htk_features
from senone.features.kaldi_archive import write_ark
from senone.hmm.units import PhoneScheme, phone_set
from senone.lang.arpa import read_arpa
from senone.lang.lexicon_file import read_lexicon
from senone.lang.ngram import perplexity
from senone.pronunciation.rules import read_rules
from senone.scoring.trn import read_transcripts
from senone.tying.qs_file import read_questions

STORED = Path(__file__).parent / "stored/1"
SCHEME = PhoneScheme(phone_set("mn"), 2, 2)
PIECES = [
    *(bytes([c]) for c in b"\0\n\r\t \"'\\,;|#(){}[]/*-+.019\xff"),
    b"nan",
    b"1e999",
    b"9" * 5000,
    "é٣²".encode(),
]
ARK = io.BytesIO()
write_ark(ARK, "a", np.ones((3, 2)))


def corpus(path):
    return read_corpus(path.parents[3] if path.suffix == ".PHN" else path.parent)


GOOD = {
    "lexicon": (';;; c\nread(2) 0.5 R EH1 D\nx [y] /K S/\nz 1 .5 1 1 Z\n', read_lexicon),
    "lm": (
        "\\data\\\nngram 1=3\nngram 2=2\n\\1-grams:\n-9 <s> -1\n-1 </s>\n-1 a -1\n"
        "\\2-grams:\n-1 <s> a\n-1 a a\n\\end\\\n",
        lambda path: perplexity(read_arpa(path), [["a", "b"]]),
    ),
    "mlf": ('#!MLF!#\n"*/a.lab"\n0 10 k -3.5 c\\303\\251\n10 20 sil\n.\n"b.rec"\n\\\'em\n.\n',
            read_transcripts),
    "trn": ("a b (u1)\n(u2 -3)\nc (u3)\n", read_transcripts),
    "qs": ('QS "a" {m-*,n-*}\nQS b {"*+m"}\nTB 1 x\n',
           lambda path: read_questions(path, SCHEME.attributes)),
    "rules": ("m -> n / # _ m|n 0.5\nn m -> 0\n", lambda path: read_rules(path, SCHEME.phones)),
    "grid": (textgrid_text({"a": [Label(0.0, 1.0, "x")]}, 2.0), read_tiers),
    "TRAIN/DR1/M/A.PHN": ("0 10 h#\n10 20 aa\n", corpus),
    "list.csv": ('audio,speaker,start,text\na.wav,s,0:1.5,"x, y"\na.wav,s,2,z\n', corpus),
    "wav.scp": ("a sox -t sph a.wav -t wav - remix 1 |\nb a.wav\n", corpus),
    "a.lab": ("0 10 x\n10 20 y\n", corpus),
    "f.htk": (htk_bytes(np.ones((6, 2)), 0.01), read_htk_features),
    "f.ark": (ARK.getvalue(), lambda path: [load() for load in feature_loaders(path).values()]),
}  # fmt: skip


def damaged(data, draw):
    for _ in range(draw.randint(1, 3)):
        at, other = draw.randint(0, len(data)), draw.randint(0, len(data))
        data = (
            data[:at]
            + draw.choice([b"", data[other : other + 20], *PIECES])
            + data[at + draw.choice([0, 1, 1, 4, 30]) :]
        )
    return data


@pytest.mark.parametrize("name", GOOD)
def test_text_and_feature_readers(tmp_path, name):
    good, read = GOOD[name]
    good = good if isinstance(good, bytes) else good.encode()
    path = tmp_path / name
    draw = random.Random(0)
    path.parent.mkdir(parents=True, exist_ok=True)
    (path.parent / "a.wav").touch()
    (path.parent / "text").write_text("a x\nb y\n")
    path.write_bytes(good)
    assert read(path) is not None
    for _ in range(500):
        path.write_bytes(damaged(good, draw))
        with suppress(SenoneError):
            read(path)


def spoil_json(value, draw):
    keys = (
        list(value)
        if isinstance(value, dict)
        else range(len(value))
        if isinstance(value, list)
        else ()
    )
    if not keys or draw.random() < 0.05:
        return draw.choice([None, -1, 0, 7, 10**12, 1.5, "array1", "x", [], {}, True])
    key = draw.choice(keys)
    value[key] = spoil_json(value[key], draw)
    return value


def spoil_array(array, draw):
    array = array.copy()
    if array.size:
        with np.errstate(all="ignore"):
            array.flat[draw.randrange(array.size)] = np.array(
                draw.choice([-1, 0, 1, 50, 2**30, np.nan])
            ).astype(array.dtype)
    return draw.choice([array, array, array, array[1:], array.ravel(), array.astype(np.float16)])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_model_that_loads_is_safe_to_use(tmp_path):
    draw, audio, refused = random.Random(0), np.random.default_rng(0).normal(0, 0.1, 8000), 0
    with np.load(STORED / "model.senone") as stored:
        good = dict(stored)
    for _ in range(200):
        arrays = dict(good)
        if draw.random() < 0.5:
            header = spoil_json(json.loads(good["header"].tobytes()), draw)
            arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        else:
            name = draw.choice(sorted(good))
            arrays[name] = spoil_array(good[name], draw)
        np.savez(tmp_path / "m.npz", **arrays)
        try:
            model = senone.load(tmp_path / "m.npz")
            model.transcribe(audio, rate=16_000)
            model.align(audio, "the zib", rate=16_000)
        except SenoneError:
            refused += 1
    assert 50 < refused < 200


class Bomb:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


def test_a_pickle_in_a_model_is_not_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with np.load(STORED / "model.senone") as stored:
        np.savez("m.npz", **{**stored, "array0": np.array([Bomb()])})
    with pytest.raises(SenoneError, match="damaged"):
        senone.load("m.npz")
    assert [path.name for path in tmp_path.iterdir()] == ["m.npz"]
