"""Kaldi's GMM ladder on a senone corpus, as a peer for the benchmarks.

An existing installation is driven through its own scripts, and nothing is written into it::

    corpus = read_corpus(wav_copy(Path("an4"), Path("scratch/an4-wav")))
    ladder = KaldiLadder(Path(os.environ["KALDI_ROOT"]), Path("scratch/kaldi"), corpus)
    print(ladder.error_rate("tri"))

A step first runs whatever it depends on, unless that has run already.
"""

import gzip
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.wav_copy import RATE
from senone.corpus.utterance import Corpus
from senone.errors import InputError, SenoneError
from senone.files.storage import write_text

SYSTEMS = ("mono", "tri", "lda", "sat")

_TRAINERS = {"tri": "train_deltas.sh", "lda": "train_lda_mllt.sh", "sat": "train_sat.sh"}

# Not <UNK>: Kaldi would then decode a language model's <UNK> as a word.
_UNKNOWN_WORD = "<NOT-IN-LEXICON>"

_PATH_SH = """\
export PATH="$PWD/utils:$KALDI_ROOT/tools/openfst/bin:$PATH"
. "$KALDI_ROOT/tools/config/common_path.sh"
"""


@dataclass(frozen=True)
class Preset:
    """Where one of Kaldi's recipes differs from another. Beams are in Kaldi's scaled units."""

    silence_phones: tuple[str, ...]  # the first is the pause; the last stands for unknown words
    silence_question: bool  # whether trees may always ask "silence or speech?"
    mono_utterances: int | None  # train monophones on only this many, the shortest
    boost_silence: float  # for mono and tri
    sizes: dict[str, tuple[int, int]]  # tree leaves before merging, and Gaussians
    splice: int  # frames each side, for LDA
    reuse_graphs: bool  # align for sat with lda's training graphs
    beam: float
    first_beam: float  # of the unadapted pass before sat
    lattice_beam: float


AN4 = Preset(
    silence_phones=("SIL",),
    silence_question=False,
    mono_utterances=None,
    boost_silence=1.0,
    sizes={"tri": (1800, 9000), "lda": (1800, 9000), "sat": (1800, 9000)},
    splice=4,
    reuse_graphs=False,
    beam=20.0,
    first_beam=16.0,
    lattice_beam=10.0,
)

# egs/mini_librispeech, less its pronunciation probabilities.
LIBRISPEECH = Preset(
    silence_phones=("SIL", "SPN"),
    silence_question=True,
    mono_utterances=500,
    boost_silence=1.25,
    sizes={"tri": (2000, 10000), "lda": (2500, 15000), "sat": (2500, 15000)},
    splice=3,
    reuse_graphs=True,
    beam=13.0,
    first_beam=10.0,
    lattice_beam=6.0,
)


class KaldiLadder:
    """Kaldi's systems for one corpus, built in the scratch folder `work`.

    Args:
        root: The installation, as in ``KALDI_ROOT``.
        work: A folder that does not exist yet.
        corpus: 16-bit mono WAV at 16 kHz (see `wav_copy`), with a lexicon and an ARPA model.
        jobs: Parallel jobs, with one BLAS thread each.
        preset: By default `AN4` if the corpus has that in its name, and otherwise `LIBRISPEECH`.
    """

    def __init__(
        self, root: Path, work: Path, corpus: Corpus, jobs: int = 2, preset: Preset | None = None
    ) -> None:
        self.root, self.work, self.corpus, self.jobs = root.resolve(), work.resolve(), corpus, jobs
        self.preset = preset or (AN4 if "an4" in corpus.name.lower() else LIBRISPEECH)
        self._scripts = self.root / "egs/wsj/s5"
        if not (self._scripts.is_dir() and (self.root / "src/gmmbin/gmm-est").exists()):
            raise InputError(root, "is not a compiled Kaldi", "Set KALDI_ROOT to one")
        # Kaldi's scripts paste this path into shell commands without quoting it.
        if not re.fullmatch(r"[\w./+-]+", str(self.work), re.ASCII):
            remedy = "Choose a path of only letters, digits and . _ + -"
            raise InputError(self.work, "is a path that Kaldi's scripts cannot take", remedy)
        if corpus.lexicon is None or corpus.lm is None or "test" not in corpus.sets:
            raise SenoneError(f"Kaldi needs a lexicon, an LM and a test set for {corpus.name}.")
        self._lexicon, self._lm = corpus.lexicon, corpus.lm
        self._done: set[str] = set()
        self.work.mkdir(parents=True)

    def prepare(self) -> None:
        """Write the data folders and compile the lexicon and the LM."""
        self._once("prepare", self._prepare)

    def features(self) -> None:
        """Compute MFCCs and speaker means for every set."""
        self.prepare()
        self._once("features", self._features)

    def train(self, system: str) -> None:
        """Align with the system below and train `system`, which is one of `SYSTEMS`."""
        if system == "mono":
            self.features()
            self._once("train mono", self._train_mono)
            return
        below = SYSTEMS[SYSTEMS.index(system) - 1]
        self.train(below)
        self._once(f"train {system}", lambda: self._train_tied(system, below))

    def graph(self, system: str) -> None:
        """Compile HCLG from the lexicon and the LM."""
        self.train(system)
        self._once(f"graph {system}", lambda: self._graph(system))

    def search(self, system: str, beam: float | None = None) -> str:
        """Decode the test set, by default at the preset's beam, and return the lattices' folder."""
        self.graph(system)
        width = beam or self.preset.beam
        folder = f"exp/{system}/decode_beam{width:g}"
        self._once(folder, lambda: self._search(system, width, folder))
        return folder

    def error_rate(self, system: str, beam: float | None = None) -> float:
        """The best test WER over LM weights 7 to 17 and three penalties, as Kaldi reports it."""
        folder, runner = self.search(system, beam), f"run.pl --max-jobs-run {self.jobs}"
        places = "data/test", f"exp/{system}/graph", folder
        self._run("steps/score_kaldi.sh", *places, stats="false", cmd=runner)
        reports = (path.read_text() for path in (self.work / folder).glob("wer_*_*"))
        return min(float(rate) for report in reports for rate in re.findall(r"%WER (\S+)", report))

    def repeatable(self, action: Callable[[], object]) -> Callable[[], None]:
        """The `action`, made to run every step that has not run by now, each time it is called."""
        done = frozenset(self._done)

        def afresh() -> None:
            self._done = set(done)
            action()

        return afresh

    def _prepare(self) -> None:
        shutil.rmtree(self.work)
        self.work.mkdir()
        self._link_scripts()
        for name in self.corpus.sets:
            self._write_set(name)
        self._write_dictionary()
        self._run("utils/prepare_lang.sh", "data/dict", _UNKNOWN_WORD, "data/tmp", "data/lang")
        opener = gzip.open if self._lm.suffix == ".gz" else open
        with opener(self._lm, "rb") as source, (self.work / "data/lm.arpa").open("wb") as plain:
            shutil.copyfileobj(source, plain)
        symbols = "--disambig-symbol=#0", "--read-symbol-table=data/lang/words.txt"
        self._run("arpa2fst", *symbols, "data/lm.arpa", "data/lang/G.fst")

    def _link_scripts(self) -> None:
        (self.work / "utils").symlink_to(self._scripts / "utils")
        # The diagnostics change no result, so Kaldi is not charged for their time.
        for name in ("analyze_alignments.sh", "analyze_lats.sh"):
            self._write(f"steps/diagnostic/{name}", ["#!/bin/sh"]).chmod(0o755)
        for script in (self._scripts / "steps").iterdir():
            if script.name != "diagnostic":
                (self.work / "steps" / script.name).symlink_to(script)
        self._write("path.sh", _PATH_SH.splitlines())
        self._write("conf/mfcc.conf", ["--use-energy=false", f"--sample-frequency={RATE}"])

    def _write_set(self, name: str) -> None:
        # Kaldi wants utterances to sort as their speakers do, and may run a file name as a
        # command. Numbered keys and links satisfy it whatever the corpus calls things.
        utterances = sorted(self.corpus.sets[name], key=lambda u: (u.speaker, u.id))
        (self.work / "audio" / name).mkdir(parents=True)
        speakers: dict[str, list[str]] = {}
        text, audio, owners = [], [], []
        numbers = {who: n for n, who in enumerate(sorted({u.speaker for u in utterances}))}
        for number, utterance in enumerate(utterances):
            if utterance.audio.suffix.lower() != ".wav":
                raise InputError(utterance.audio, "is not WAV", "Convert the corpus with wav_copy")
            speaker = f"s{numbers[utterance.speaker]:05d}"
            key = f"{speaker}-{number:07d}"
            (self.work / f"audio/{name}/{key}.wav").symlink_to(utterance.audio)
            text.append(" ".join((key, *utterance.words)))
            audio.append(f"{key} audio/{name}/{key}.wav")
            owners.append(f"{key} {speaker}")
            speakers.setdefault(speaker, []).append(key)
        self._write(f"data/{name}/text", text)
        self._write(f"data/{name}/wav.scp", audio)
        self._write(f"data/{name}/utt2spk", owners)
        self._write(f"data/{name}/spk2utt", (" ".join((s, *keys)) for s, keys in speakers.items()))

    def _write_dictionary(self) -> None:
        silence = self.preset.silence_phones
        entries: set[tuple[str, ...]] = {(_UNKNOWN_WORD, silence[-1])}
        for line in self._lexicon.read_text(encoding="utf-8").splitlines():
            if len(fields := line.split()) > 1 and not line.startswith(";;;"):
                entries.add((re.sub(r"\(\d+\)$", "", fields[0]), *fields[1:]))
        speech = sorted({phone for entry in entries for phone in entry[1:]} - set(silence))
        questions = [silence, speech] if self.preset.silence_question else []
        self._write("data/dict/lexicon.txt", map(" ".join, sorted(entries)))
        self._write("data/dict/nonsilence_phones.txt", speech)
        self._write("data/dict/silence_phones.txt", silence)
        self._write("data/dict/optional_silence.txt", silence[:1])
        self._write("data/dict/extra_questions.txt", map(" ".join, questions))

    def _features(self) -> None:
        for name in self.corpus.sets:
            folders = f"data/{name}", f"exp/mfcc/{name}", "mfcc"
            self._run("steps/make_mfcc.sh", *folders, nj=self._jobs(name))
            self._run("steps/compute_cmvn_stats.sh", *folders)

    def _train_mono(self) -> None:
        data, count = "train", self.preset.mono_utterances
        if count is not None and count < len(self.corpus.sets["train"]):
            data = "shortest"
            self._run("utils/subset_data_dir.sh", "--shortest", "data/train", count, f"data/{data}")
        folders = f"data/{data}", "data/lang", "exp/mono"
        boost = self.preset.boost_silence
        self._run("steps/train_mono.sh", *folders, nj=self._jobs(data), boost_silence=boost)

    def _train_tied(self, system: str, below: str) -> None:
        preset, data, alignment = self.preset, ("data/train", "data/lang"), f"exp/{below}_ali"
        aligning: dict[str, object] = {"nj": self._jobs("train")}
        training: dict[str, object] = {}
        if system == "tri":
            aligning["boost_silence"] = training["boost_silence"] = preset.boost_silence
        elif system == "lda":
            context = preset.splice
            training["splice_opts"] = f"--left-context={context} --right-context={context}"
        elif preset.reuse_graphs:
            aligning["use_graphs"] = "true"
        self._run("steps/align_si.sh", *data, f"exp/{below}", alignment, **aligning)
        trainer = f"steps/{_TRAINERS[system]}"
        self._run(trainer, *preset.sizes[system], *data, alignment, f"exp/{system}", **training)

    def _graph(self, system: str) -> None:
        # mkgraph keeps LG and CLG in lang/tmp, so a time would depend on which system came first.
        shutil.rmtree(self.work / "data/lang/tmp", ignore_errors=True)
        self._run("utils/mkgraph.sh", "data/lang", f"exp/{system}", f"exp/{system}/graph")

    def _search(self, system: str, beam: float, folder: str) -> None:
        script = "steps/decode.sh"
        options = {"nj": self._jobs("test"), "beam": beam, "lattice_beam": self.preset.lattice_beam}
        if system == "sat":
            script = "steps/decode_fmllr.sh"
            options["first_beam"] = min(beam, self.preset.first_beam)
        self._run(
            script, f"exp/{system}/graph", "data/test", folder, skip_scoring="true", **options
        )

    def _jobs(self, name: str) -> int:
        """Kaldi splits a set by speaker, and fails on an empty part."""
        speakers = (self.work / f"data/{name}/spk2utt").read_text().splitlines()
        return min(self.jobs, len(speakers))

    def _run(self, program: str, *arguments: object, **options: object) -> str:
        """Run a Kaldi script or binary in `work`, log it and return what it printed."""
        words = [program]
        for name, value in options.items():
            words += [f"--{name.replace('_', '-')}", str(value)]
        command = shlex.join([*words, *map(str, arguments)])
        environment = os.environ | {
            "KALDI_ROOT": str(self.root),
            "LC_ALL": "C",
            # Some of the scripts need a `python`, and many systems have only `python3`.
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")},
        }
        finished = subprocess.run(
            ["bash", "-c", f". ./path.sh && {command}"],
            cwd=self.work,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        log = self.work / "ladder.log"
        with log.open("a", encoding="utf-8") as file:
            file.write(f"$ {command}\n{finished.stdout}\n")
        if finished.returncode:
            ending = "\n".join(finished.stdout.splitlines()[-10:])
            raise SenoneError(f"Kaldi failed at `{command}`. See {log}, which ends:\n{ending}")
        return finished.stdout

    def _write(self, name: str, lines: Iterable[str]) -> Path:
        path = self.work / name
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, "".join(f"{line}\n" for line in lines))
        return path

    def _once(self, step: str, action: Callable[[], object]) -> None:
        """Each step runs once, however many later ones need it."""
        if step not in self._done:
            action()
            self._done.add(step)
