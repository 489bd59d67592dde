"""From the tiers of a timed transcript to utterances: which tiers are speech, and whose."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from statistics import median

from senone.corpus.channels import on_their_channels
from senone.corpus.reading import Reading
from senone.corpus.utterance import Label, Origin, Points, Tier, Utterance, safe_id
from senone.errors import InputError
from senone.files.notes import note
from senone.files.text import words_of

# Words in the names of tiers that describe speech and do not transcribe it. MAU, KAN and MAS are
# from MAUS, and the short codes from Toolbox and FLEx.
_NOT_SPEECH = re.compile(
    r"(phon(e|o|eme|etic|emic)?|segment|syl(l|lable)?|confidence|note|comment|remark|noise|event"
    r"|translat(ion|ed)|trad(uction|uccion|ucción)?|übersetzung|free|gloss(e|ing)?|style|topic|task"
    r"|tone|tobi|break|intonation|prosody|pitch|stress|gesture|gaze|morph(eme)?|pos|ipa|vowel"
    r"|consonant|vot|passage|code|coding|misc|ref|mau|kan|mas|trn|ft|fte|ge|mb|ps|nt|gls)s?"
)
_WORD_TIER = re.compile(r"(?:(.*?)(?: - |[ _-]))??(?:words?|ort(?:-mau)?)(?:@(.*))?", re.IGNORECASE)
_TEXT_TIER = re.compile(r"tx|txt|text|utterances?|transcript(ion)?|sentences?|ortho\w*|speech")
_PAUSES = {"sp", "sil", "<sil>", "<p:>", "<eps>", "_", "#"}
_PAUSE, _MARGIN = 0.5, 0.25  # seconds: the gap that ends a run of words, and what each end gains
_SHORTEST_UTTERANCE = 0.15  # seconds; a tier whose labels are usually shorter is of phones


def utterances_of_tiers(
    tiers: Sequence[Tier],
    origin: Origin,
    audio: Path,
    recording_id: str,
    speaker: str,
    reading: Reading,
) -> list[Utterance]:
    """Make each interval of speech an utterance. Single words are first joined into runs.

    Args:
        tiers: All those of the transcript, in the user's order.
        origin: Says where the transcript is.
        audio: Its recording.
        recording_id: What the utterances' ids start with.
        speaker: Who speaks, if there is one tier of speech and it does not say.
        reading: May name the tiers, and their channels.
    """
    speech = _chosen(origin.path, tiers, reading.tiers) if reading.tiers else _speech(tiers)
    if not speech:
        names = ", ".join(tier.name for tier in tiers if tier.labels)
        if names:
            problem = f"has no tier that looks like speech ({names})"
            raise InputError(origin.path, problem, "Name the one that is with --tier")
        remedy = "Type the transcript into an interval tier"
        raise InputError(origin.path, "has no interval with any text", remedy)
    if ignored := [t.name for t in tiers if t.labels and not any(t is s for s in speech)]:
        note("Did not take these tiers as speech. --tier chooses", *ignored)
    if len(speech) > 1:
        note("Took each of these tiers as a speaker's. --tier chooses", *(t.name for t in speech))

    utterances = []
    for position, tier in enumerate(speech):
        who = safe_id(_speaker_of(tier) or (tier.name if len(speech) > 1 else "") or speaker)
        prefix = f"{recording_id}_{safe_id(tier.name or who)}" if len(speech) > 1 else recording_id
        if tier.name and sum(other.name == tier.name for other in speech) > 1:
            prefix += f"_{position + 1}"  # a table may have several speakers on one tier
        is_words = _is_of_words(tier)
        labels = list(_runs_of_words(tier.labels)) if is_words else tier.labels
        place = replace(origin, tier=tier.name, position=position, tiers=tuple(tiers))
        for number, label in enumerate(labels, 1):
            key = prefix if is_words and len(labels) == 1 else f"{prefix}_{number:04d}"
            if label.end <= 0 or label.end <= label.start:
                note(
                    "Ignored intervals that hold no time of the recording", f"{origin.path}: {key}"
                )
                continue
            words, start = words_of(label.name), max(label.start, 0.0)
            utterances.append(
                Utterance(key, who, audio, words, start=start, end=label.end, origin=place)
            )
    return on_their_channels(utterances, reading)


def is_named(tier: str, patterns: Sequence[str]) -> bool:
    """Whether the name of a `tier` is among the user's `patterns`, in any letter case."""
    name = tier.casefold()
    return any(name == p.casefold() or fnmatchcase(name, p.casefold()) for p in patterns)


def _chosen(path: Path, tiers: Sequence[Tier], patterns: Sequence[str]) -> list[Tier]:
    intervals = [tier for tier in tiers if not isinstance(tier.labels, Points)]
    # Subtitles and simple tables have one tier with no name, which there is no choosing.
    chosen = [t for t in intervals if is_named(t.name, patterns) or (len(tiers), t.name) == (1, "")]
    if not chosen:
        remedy = f"Give --tier some of {', '.join(tier.name for tier in intervals)}"
        raise InputError(path, f"has no tier called {' or '.join(patterns)}", remedy)
    return [tier for tier in chosen if tier.labels]


def _speech(tiers: Sequence[Tier]) -> list[Tier]:
    """The tiers that transcribe speech, by their names and by how they lie in time."""
    named = [
        tier
        for tier in tiers
        if tier.labels and not isinstance(tier.labels, Points) and not _is_about_speech(tier.name)
    ]
    # What hangs from a tier of speech annotates it. But the text may hang from a tier of ids.
    named = [tier for tier in named if tier.parent not in {other.name for other in named} - {""}]
    words = [tier for tier in named if _WORD_TIER.fullmatch(tier.name)]
    speech = list(words)
    for tier in sorted(named, key=lambda tier: not _TEXT_TIER.search(tier.name.lower())):
        if not any(tier is other or _repeats(tier, other) for other in speech):
            speech.append(tier)
    return [tier for tier in named if any(tier is chosen for chosen in speech)]


def _is_about_speech(name: str) -> bool:
    """A speaker may be called Tone or Kan, so in "Kan - words" only the kind of tier counts."""
    if _WORD_TIER.fullmatch(name) and not name.lower().startswith(("gloss", "transl")):
        return False
    kind = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.rpartition(" - ")[2].partition("@")[0])
    return any(map(_NOT_SPEECH.fullmatch, re.findall(r"[^\W\d_]+", kind.lower())))


def _repeats(tier: Tier, speech: Tier) -> bool:
    """Whether `tier` covers what a tier of `speech` does, as a translation or as its phones do."""
    if tier.speaker and speech.speaker and tier.speaker != speech.speaker:
        return False
    if _WORD_TIER.fullmatch(speech.name):
        return _speaker_of(speech) in ("", tier.name, _speaker_of(tier))
    if median(label.end - label.start for label in tier.labels) < _SHORTEST_UTTERANCE:
        return True
    spans = {(round(label.start, 2), round(label.end, 2)) for label in speech.labels}
    same = sum((round(label.start, 2), round(label.end, 2)) in spans for label in tier.labels)
    # Two speakers may each have one interval over the whole file.
    is_named_text = _TEXT_TIER.search(speech.name.lower()) and not _TEXT_TIER.search(
        tier.name.lower()
    )
    return same >= 0.8 * len(tier.labels) and (same > 1 or bool(is_named_text))


def _speaker_of(tier: Tier) -> str:
    """Who the file or the tier's name says is speaking, if either does."""
    if match := _WORD_TIER.fullmatch(tier.name):
        return tier.speaker or match[1] or match[2] or ""
    return tier.speaker or tier.name.partition("@")[2]


def _is_of_words(tier: Tier) -> bool:
    """Whether it is named as a list of words, or has single words that mostly touch."""
    labels = tier.labels
    touching = sum(b.start - a.end < 0.01 for a, b in zip(labels, labels[1:], strict=False))
    is_single = all(" " not in label.name and label.end - label.start < 2 for label in labels)
    return bool(_WORD_TIER.fullmatch(tier.name)) or (is_single and 2 * touching > len(labels))


def _runs_of_words(labels: Sequence[Label]) -> Iterator[Label]:
    """Join the words between pauses. A margin lets the aligner correct the times at each end."""
    run: list[Label] = []
    words = [label for label in labels if label.name.lower() not in _PAUSES]
    for word, following in zip(words, [*words[1:], None], strict=False):
        run.append(word)
        if following is None or following.start - word.end >= _PAUSE:
            text = " ".join(label.name for label in run)
            yield Label(round(run[0].start - _MARGIN, 6), round(word.end + _MARGIN, 6), text)
            run = []
