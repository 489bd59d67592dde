"""How a corpus is understood, and everything that is wrong with a corpus and its lexicon."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from senone.corpus.audio import audio_rate, read_utterance
from senone.corpus.layouts import Reading, describe_layout, read_corpus
from senone.corpus.utterance import Corpus, Utterance
from senone.errors import InputError, collecting
from senone.files.notes import PREFIX, noting
from senone.files.text import legacy_encoding
from senone.lang.choice import choose_lexicon
from senone.lang.lexicon import Lexicon
from senone.lang.noises import JOINER, is_noise
from senone.lang.text_notes import note_readings
from senone.runtime.parallel import Map
from senone.runtime.progress import counted

_RATE = 16_000
_SHORTEST_PHONE = 0.03  # seconds: three states of a frame each
_WORDS_SHOWN = 14
_RARE = 10  # tokens of a phone
_LISTED = 30  # unknown words, or rare phones


@dataclass
class Findings:
    """A `summary` of a corpus, and the `problems` that would stop a run or lose an utterance."""

    problems: list[str] = field(default_factory=list)
    summary: list[str] = field(default_factory=list)


def validate(
    root: Path,
    lexicon: Path | str | None,
    reading: Reading,
    every_word: bool,
    parallel: Map = map,
    language: str = "",
) -> Findings:
    """Read a corpus, its lexicon and all its audio, going on past each fault.

    Args:
        root: The corpus.
        lexicon: A file, ``cmudict`` or ``letters``; or None for the corpus's own.
        reading: What its files do not say of themselves.
        every_word: Whether to list all the unknown words, or only the commonest.
        parallel: Maps over the utterances.
        language: The one that numbers are read in, if the lexicon is not to tell it.
    """
    corpus, words, findings = None, None, Findings()
    with collecting() as faults, noting() as notes:
        try:
            findings.summary.append(f"Read {root} as {describe_layout(root)}.")
            corpus = read_corpus(root, reading)
        except InputError as error:
            faults.append(error)
        utterances = [u for members in corpus.sets.values() for u in members] if corpus else []
        text, source = [u.words for u in utterances], ""
        if corpus or isinstance(lexicon, Path):
            try:
                with legacy_encoding(corpus.encoding if corpus else reading.encoding):
                    wanted = lexicon or (corpus.lexicon if corpus else None)
                    words, source = choose_lexicon(wanted, text, language=language)
                note_readings(words, text)
                if text and not words.coverage(text):
                    problem = f"No word of the text is in {source}. Give a lexicon that has them."
                    findings.problems.append(problem)
            except InputError as error:
                faults.append(error)
    findings.summary += (PREFIX + line for line in notes.lines())
    findings.summary += _examples(utterances, words)
    findings.problems += map(str, faults)
    if corpus:
        findings.problems += (
            why if why.endswith(".") else f"{name}: {why}." for name, why in corpus.skipped.items()
        )
        _check_audio(findings, corpus, words, parallel)
    if words:
        sizes = f"{len(words.entries):,} words, {len(words.phones)} phones"
        findings.summary.append(f"Lexicon: {source}; {sizes}.")
    if words and corpus:
        findings.summary += _coverage(words, utterances, None if every_word else _LISTED)
    return findings


def _examples(utterances: list[Utterance], lexicon: Lexicon | None) -> list[str]:
    """The first, middle and last utterances, as they were read."""
    count, lines = len(utterances), list[str]()
    for index in sorted({0, count // 2, count - 1} if count else ()):
        u = utterances[index]
        times = "the whole file" if u.end is None and not u.start else f"from {u.start:.2f} s"
        times += "" if u.end is None else f" to {u.end:.2f} s"
        times += "" if u.channel is None else f", channel {u.channel + 1}"
        lines += "", f"{u.id}: speaker {u.speaker}; {u.audio}, {times}"
        lines.append(f"  typed:  {_shortened(u.words)}")
        if lexicon:
            words = lexicon.normalise(u.words)
            lines.append(f"  words:  {_shortened(words).replace(JOINER, ' ')}")
            lines.append(f"  phones: {_shortened([_phones(lexicon, w) for w in words], ' | ')}")
    return [*lines, ""]


def _phones(lexicon: Lexicon, word: str) -> str:
    if word in lexicon.entries:
        return " ".join(lexicon.entries[word][0].phones)
    return "(noise)" if is_noise(word) else "(unknown)"


def _shortened(parts: Sequence[str], between: str = " ") -> str:
    return between.join([*parts[:_WORDS_SHOWN], *["..."] * (len(parts) > _WORDS_SHOWN)])


def _check_audio(
    findings: Findings, corpus: Corpus, lexicon: Lexicon | None, parallel: Map
) -> None:
    lines, rates = [], Counter[int]()
    for name, utterances in corpus.sets.items():
        outcomes = list(parallel(partial(_listen, lexicon), utterances))
        findings.problems += (fault for fault in outcomes if isinstance(fault, str))
        usable = [outcome for outcome in outcomes if not isinstance(outcome, str)]
        rates.update(rate for _, rate in usable)
        hours = sum(seconds for seconds, _ in usable) / 3600
        speakers = {u.speaker for u in utterances}
        lines.append(
            f"{name}: {counted(len(usable), 'utterance')}, {hours:.2f} hours, "
            f"{counted(len(speakers), 'speaker')}."
        )
    lines.append(
        "Sample rates: " + ", ".join(f"{rate} Hz ({n:,})" for rate, n in rates.most_common()) + "."
    )
    findings.summary += lines


def _listen(lexicon: Lexicon | None, utterance: Utterance) -> tuple[float, int] | str:
    """Its seconds and sample rate, or what is wrong with it."""
    try:
        seconds = len(read_utterance(utterance, _RATE)) / _RATE
        rate = audio_rate(utterance.audio)
    except InputError as error:
        return str(error)
    known = map(lexicon.entries.get, lexicon.normalise(utterance.words)) if lexicon else ()
    phones = sum(min(len(v.phones) for v in variants) if variants else 1 for variants in known)
    if seconds < _SHORTEST_PHONE * (phones + 1):
        problem = f"has {seconds:.2f} s for {utterance.id}, too little for its {phones} phones"
        remedy = "Check that the transcript is that of this recording"
        return str(InputError(utterance.audio, problem, remedy))
    return seconds, rate


def _coverage(lexicon: Lexicon, utterances: list[Utterance], listed: int | None) -> list[str]:
    """Lines on the words that the lexicon lacks, and on the phones that the text hardly has."""
    counts = Counter(
        word for u in utterances for word in lexicon.normalise(u.words) if not is_noise(word)
    )
    unknown = Counter({word: n for word, n in counts.items() if word not in lexicon.entries})
    phones = Counter(dict.fromkeys(lexicon.phones, 0))
    for word in counts.keys() - unknown.keys():
        for phone in {p for variant in lexicon.entries[word] for p in variant.phones}:
            phones[phone] += counts[word]
    lines = [f"Text: {counts.total():,} words, {len(counts):,} distinct."]
    if unknown:
        lines.append(
            f"Unknown words: {len(unknown):,}, {unknown.total() / counts.total():.1%} of the text. "
            "Add them to the lexicon, or else they are guessed from their letters."
        )
        lines += (f"{n:8d}  {word}" for word, n in unknown.most_common(listed))
        if listed and len(unknown) > listed:
            lines.append("          and more; --all-words lists them")
    if rare := [f"{phone} ({n})" for phone, n in sorted(phones.items()) if n < _RARE]:
        more = [f"{len(rare) - _LISTED} more"] if len(rare) > _LISTED else []
        shown = ", ".join(rare[:_LISTED] + more)
        lines.append(f"Rare phones, spoken in under {_RARE} words: {shown}.")
    return lines
