"""Starting from a trained model: cutting long recordings with it, and adapting it to new phones."""

import logging
import shutil
from dataclasses import replace
from pathlib import Path

from senone.corpus.utterance import Corpus
from senone.decoding.adaptation import AdaptationSettings
from senone.errors import SenoneError
from senone.experiment.decoding import DecodingSettings
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.files.notes import noting
from senone.files.text import legacy_encoding
from senone.inference.bundle import Bundle
from senone.inference.cutting import cut_into_sentences, long_utterances
from senone.inference.model_file import load_bundle, model_files
from senone.inference.other_phones import bundle_in_phones
from senone.lang.choice import choose_lexicon, lexicon_source
from senone.stages.data import HELD_OUT
from senone.stages.inputs import analysis_of, corpus_of, lexicon_of, text_of, training_set_of
from senone.stages.lang import lexicon_files
from senone.stages.outputs import report_skipped, save_system, trainer_of
from senone.stages.recognition import system_stage
from senone.training.map_adaptation import MapSettings, aligned_and_adapted, aligned_by_speaker

log = logging.getLogger(__name__)


def in_sentences(data: Stage, lexicon: str = "corpus", model: str = "english") -> Stage:
    """The stage `data`, which also cuts long training recordings into sentences.

    Sound that the transcript lacks and text that nobody speaks are left out, and listed.

    Args:
        data: As `data` makes it.
        lexicon: The one that `lang` is given.
        model: The one that listens for the words: ``english``, a file or a trained stage.
    """
    (whole,) = data.steps
    sections = {"lexicon": str(lexicon), "language": "", "from": str(model)}
    needs = {"corpus": "data/recordings"}
    cut = Step(whole.name, cut_recordings, sections, needs, reads=_files_for_cutting)
    return replace(data, steps=[replace(whole, name="recordings"), cut])


def transfer(
    model: str = "english",
    settings: MapSettings | None = None,
    decoding: DecodingSettings | None = None,
    name: str = "transfer",
) -> Stage:
    """The stage that takes the place of `mono`, by starting from a trained model.

    Each of the lexicon's phones, or letters, starts as the model's phone that is nearest in its
    phonetic features. That system aligns the speech, and then moves towards it by fMLLR and MAP.

    Args:
        model: ``english``, a file or a trained stage. `features` must analyse audio as it does.
        settings: How far the model moves.
        decoding: The search.
        name: The stage's name.
    """
    sections = {"from": str(model), "map": settings or MapSettings()}
    return system_stage(name, train_from_model, sections, decoding, reads=_model_files)


def unchanged(
    model: str, decoding: DecodingSettings | None = None, *, adapt: bool = False, name: str = "tri"
) -> Stage:
    """The stage that scores a trained model on this corpus, so that later stages can build on it.

    Args:
        model: ``english``, a file or a trained stage. `features` must analyse audio as it does.
        decoding: The search.
        adapt: Give each speaker an fMLLR transform, though the model was trained with none.
        name: The stage's name.
    """
    sections = {"from": str(model), "adapt": adapt}
    return system_stage(
        name, align_with_model, sections, decoding, None, AdaptationSettings(), _model_files
    )


def cut_recordings(job: Job) -> None:
    """Store the corpus with its long training utterances in pieces."""
    corpus = corpus_of(job)
    if (held_out := job.inputs["corpus"] / HELD_OUT).exists():
        shutil.copy(held_out, job.out)
    if long_utterances(corpus.sets["train"]):
        corpus = _cut(job, corpus)
    storage.save(job.out / "corpus.npz", corpus)


def train_from_model(job: Job) -> None:
    """Give the trained model the lexicon's phones, and adapt it to the training set."""
    name = job.settings(str, "from")
    start, phone_map = bundle_in_phones(_source_model(job), lexicon_of(job), name)
    log.info("the phones are read as %s; phone-map.txt shows how each starts", phone_map.notation)
    storage.write_text(job.out / "phone-map.txt", phone_map.listing())
    speech = training_set_of(job, start.system.model.scheme)
    settings = job.settings(MapSettings)
    save_system(job, *aligned_and_adapted(trainer_of(job), start.system, speech, settings))


def align_with_model(job: Job) -> None:
    """Store the trained model as it is, with its alignments of the training set."""
    system = _source_model(job).system
    if foreign := set(text_of(job).phones) - set(system.model.scheme.phones):
        raise SenoneError(
            f"The model lacks the lexicon's phones {' '.join(sorted(foreign))}. Give a lexicon in "
            "its phones, or use the stage `transfer`."
        )
    if job.settings(bool, "adapt") and system.unadapted is None:
        system = replace(system, unadapted=system.model.emissions)
    speech = training_set_of(job, system.model.scheme)
    save_system(job, *aligned_by_speaker(trainer_of(job), system, speech))


def _source_model(job: Job) -> Bundle:
    name, analysis = job.settings(str, "from"), analysis_of(job)
    source = load_bundle(Path(name).expanduser())
    if replace(analysis, narrowed_to=None) != replace(source.analysis, narrowed_to=None):
        wanted = source.analysis
        raise SenoneError(
            f"The features are not those of {name}. Use features({wanted.mfcc}, "
            f"{wanted.normalise!r}, rate={wanted.rate}), or train without that model."
        )
    return source


def _cut(job: Job, corpus: Corpus) -> Corpus:
    name, utterances = job.settings(str, "from"), corpus.sets["train"]
    with legacy_encoding(corpus.encoding), noting():  # `lang` gives the notes
        wanted = lexicon_source(job.settings(str, "lexicon"), corpus.lexicon)
        lexicon, _ = choose_lexicon(
            wanted,
            [utterance.words for utterance in utterances],
            language=job.settings(str, "language"),
        )
    source = load_bundle(Path(name).expanduser())
    try:
        listener, _ = bundle_in_phones(source, lexicon, name)
    except SenoneError:
        log.warning("long recordings stay whole, as %s cannot listen for these phones", name)
        return corpus
    pieces, left_out = cut_into_sentences(listener, utterances, job.threads)
    log.info("%d recordings became %d sentences", len(utterances), len(pieces))
    report_skipped(job, left_out, "passages of long recordings are not trained on")
    if not pieces:
        raise SenoneError("No transcript was found in its recording. Check that they belong.")
    return replace(corpus, sets={**corpus.sets, "train": pieces})


def _model_files(job: Job) -> list[Path]:
    return model_files(Path(job.settings(str, "from")).expanduser())


def _files_for_cutting(job: Job) -> list[Path]:
    recordings = dict.fromkeys(u.audio for u in long_utterances(corpus_of(job).sets["train"]))
    return [*_model_files(job), *lexicon_files(job), *recordings] if recordings else []
