"""Everything that is wrong with a corpus and its lexicon, found in one pass."""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from senone.corpus.audio import audio_rate, read_utterance
from senone.corpus.layouts import Reading, read_corpus
from senone.corpus.utterance import Corpus, Utterance
from senone.errors import InputError, collecting
from senone.files.text import legacy_encoding
from senone.lang.choice import choose_lexicon
from senone.lang.lexicon import Lexicon
from senone.runtime.parallel import Map
from senone.runtime.progress import counted

_RATE = 16_000
_SHORTEST_PHONE = 0.03  # seconds: three states of a frame each
_RARE = 10  # tokens of a phone
_LISTED = 30  # unknown words, or rare phones


@dataclass
class Findings:
    """A `summary` of a corpus, and the `problems` that would stop a run or lose an utterance."""

    problems: list[str] = field(default_factory=list)
    summary: list[str] = field(default_factory=list)


def validate(
    root: Path, lexicon: Path | str | None, reading: Reading, every_word: bool, parallel: Map = map
) -> Findings:
    """Read a corpus, its lexicon and all its audio, going on past each fault.

    Args:
        root: The corpus.
        lexicon: A file, ``cmudict`` or ``letters``; or None for the corpus's own.
        reading: What its files do not say of themselves.
        every_word: Whether to list all the unknown words, or only the commonest.
        parallel: Maps over the utterances.
    """
    corpus, words, findings = None, None, Findings()
    with collecting() as faults:
        try:
            corpus = read_corpus(root, reading)
        except InputError as error:
            faults.append(error)
        utterances = [u for members in corpus.sets.values() for u in members] if corpus else []
        if corpus or isinstance(lexicon, Path):
            try:
                with legacy_encoding(reading.encoding):
                    wanted = lexicon or (corpus.lexicon if corpus else None)
                    words, source = choose_lexicon(wanted, [u.words for u in utterances])
                if utterances and not words.coverage(u.words for u in utterances):
                    findings.problems.append(
                        f"No word of the text is in {source}. Give a lexicon that has them."
                    )
                findings.summary.append(
                    f"Lexicon: {source}; {len(words.entries):,} words, {len(words.phones)} phones."
                )
            except InputError as error:
                faults.append(error)
    findings.problems += map(str, faults)
    if corpus:
        findings.problems += (
            why if why.endswith(".") else f"{name}: {why}." for name, why in corpus.skipped.items()
        )
        _check_audio(findings, corpus, words, parallel)
    if words and corpus:
        findings.summary += _coverage(words, utterances, None if every_word else _LISTED)
    return findings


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
    findings.summary[:0] = lines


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
    counts = Counter(word for u in utterances for word in lexicon.normalise(u.words))
    unknown = Counter({word: n for word, n in counts.items() if word not in lexicon.entries})
    phones = Counter(dict.fromkeys(lexicon.phones, 0))
    for word in counts.keys() - unknown.keys():
        for phone in {p for variant in lexicon.entries[word] for p in variant.phones}:
            phones[phone] += counts[word]
    lines = [f"Text: {counts.total():,} words, {len(counts):,} distinct."]
    if unknown:
        lines.append(
            f"Unknown words: {len(unknown):,}, {unknown.total() / counts.total():.1%} of the text. "
            "Add them to the lexicon. Training guesses the rest from their letters, and takes "
            "any with a digit as garbage."
        )
        lines += (f"{n:8d}  {word}" for word, n in unknown.most_common(listed))
        if listed and len(unknown) > listed:
            lines.append("          and more; --all-words lists them")
    if rare := [f"{phone} ({n})" for phone, n in sorted(phones.items()) if n < _RARE]:
        more = [f"{len(rare) - _LISTED} more"] if len(rare) > _LISTED else []
        shown = ", ".join(rare[:_LISTED] + more)
        lines.append(f"Rare phones, spoken in under {_RARE} words: {shown}.")
    return lines
