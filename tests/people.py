"""Small corpora as people bring them, and what is read from them."""

import numpy as np
import soundfile

from senone.corpus.layouts import Reading, read_corpus
from senone.files.notes import noting


def write_files(root, files, encoding="utf-8"):
    """Write {relative path: content}. None stands for eight seconds of noise."""
    for name, content in files.items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if content is None:
            content = np.random.default_rng(0).normal(0, 0.1, 8 * 8000)
        if isinstance(content, np.ndarray):
            soundfile.write(path, content, 8000, format="WAV")
        else:
            path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
    return root


def read(root, **reading):
    """The corpus, and its notes as one text."""
    with noting() as notes:
        corpus = read_corpus(root, Reading(**reading))
    return corpus, "\n".join(notes.lines())


def said(corpus, name="train"):
    """Each utterance's speaker, start, end and text."""
    return [(u.speaker, u.start, u.end, " ".join(u.words)) for u in corpus.sets[name]]
