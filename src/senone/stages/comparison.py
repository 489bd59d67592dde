"""The stage that sets syllable systems beside their controls, in tables that others do not give."""

import logging
from collections import Counter
from collections.abc import Mapping
from functools import partial
from itertools import chain
from pathlib import Path

from senone.errors import require
from senone.experiment.rows import Row
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.lang.subwords import syllable_task
from senone.scoring.differences import beam_table, difference_table
from senone.scoring.error_rate import ErrorCounts, Transcripts, score
from senone.scoring.trn import read_transcripts
from senone.scoring.unseen_syllables import (
    Tokens,
    are_right,
    count_table,
    describe_tokens,
    unseen_table,
)
from senone.stages.inputs import lexicon_of, lm_of, text_of
from senone.stages.subwords import pronounced_of
from senone.stages.wider_beams import HYPOTHESES, rows_by_set, wider_beams_step

log = logging.getLogger(__name__)

_WIDER = " with wider beams"  # ends the role of a step that searched again

_Scored = tuple[Transcripts, Transcripts]  # references and hypotheses


def compare_syllables(*pairs: tuple[Stage, Stage], name: str = "comparison") -> Stage:
    """A stage that tables how systems differ, and how they do on syllables that training lacks.

    It also searches part of dev again with wider beams, to show whether pruning sways the figures.

    Args:
        pairs: Each is a control, such as `tri`, and then a system of syllables. All must decode
            ``syllables``, as `also_decoding` makes them.
        name: The stage's name.
    """
    require(bool(pairs), "compare_syllables needs a pair of stages: a control and a system.")
    needs, wider = {"lexicon": "lang/lexicon"}, {}
    for stage in chain.from_iterable(pairs):
        decoding = {step.name: step for step in stage.steps if step.name.startswith("decode")}
        require(
            "decode-syllables" in decoding,
            f"Stage {stage.name!r} does not decode syllables. Give compare_syllables the stage "
            "that also_decoding(stage, syllables=...) returns.",
        )
        needs["syllables"] = decoding["decode-syllables"].needs["lm"]
        for step in decoding.values():
            wider[f"{stage.name}/{step.name}"] = wider_beams_step(stage.name, step)
    if (prepared_in := needs["syllables"].partition("/")[0]) != "lang":
        needs["spoken"] = f"{prepared_in}/spoken"

    controls = {system.name: control.name for control, system in pairs}
    first = {title: title for title in wider}
    again = {f"{title}{_WIDER}": f"{name}/{step.name}" for title, step in wider.items()}
    tables = Step("tables", partial(write_comparison, controls), needs=needs | first)
    beams = Step("beams", write_beam_table, needs=first | again)
    return Stage(name, [tables, *wider.values(), beams])


def write_comparison(controls: Mapping[str, str], job: Job) -> None:
    """Write the tables of each set that `job` has results for. `controls` are by system."""
    for name, systems in _scored_sets(job).items():
        errors = {
            system: {metric: _errors(*pair) for metric, pair in scored.items()}
            for system, scored in systems.items()
        }
        _save_table(job, f"{name}.differences.md", difference_table(errors))
        syllables = {system: scored["ser"] for system, scored in systems.items() if "ser" in scored}
        if syllables.keys() >= {*controls, *controls.values()}:
            references, _ = next(iter(syllables.values()))
            tokens = _tokens(job, name, references)
            right = {system: are_right(*scored) for system, scored in syllables.items()}
            _save_table(job, f"{name}.by-count.md", count_table(tokens, right))
            _save_table(job, f"{name}.unseen.md", unseen_table(tokens, right, controls))


def write_beam_table(job: Job) -> None:
    """Set the errors of each wider search among the inputs of `job` beside those of the first."""
    searches = {}
    for role, folder in job.inputs.items():
        wider = job.inputs.get(f"{role}{_WIDER}")
        if wider and (wider / HYPOTHESES).exists():
            row = rows_by_set(folder)["dev"]
            said, first = _scored(folder, row)
            again = read_transcripts(wider / HYPOTHESES)
            sample = {utterance: said[utterance] for utterance in again}
            searches[row["system"], row["metric"]] = _errors(sample, first), _errors(sample, again)
    if searches:
        _save_table(job, "dev.beams.md", beam_table(searches))


def _save_table(job: Job, file: str, table: str) -> None:
    log.info("%s:\n%s", file, table)
    storage.write_text(job.out / file, table + "\n")


def _errors(references: Transcripts, hypotheses: Transcripts) -> list[ErrorCounts]:
    return list(score(references, hypotheses).values())


def _scored(folder: Path, row: Row) -> _Scored:
    return read_transcripts(folder / row["ref"]), read_transcripts(folder / row["hyp"])


def _scored_sets(job: Job) -> dict[str, dict[str, dict[str, _Scored]]]:
    """What the decoding steps among the inputs scored, by set, system and metric."""
    sets: dict[str, dict[str, dict[str, _Scored]]] = {}
    for folder in job.inputs.values():
        for name, row in rows_by_set(folder).items():
            metrics = sets.setdefault(name, {}).setdefault(row["system"], {})
            metrics[row["metric"]] = _scored(folder, row)
    return sets


def _tokens(job: Job, name: str, references: Transcripts) -> Tokens:
    """What the two models know of each syllable in the `references` of the set `name`."""
    lexicon, text, pronounced = lexicon_of(job), text_of(job), pronounced_of(job)
    task = syllable_task(lexicon, pronounced)
    guessed = {
        utterance: [
            word not in lexicon.entries
            for word, phones in zip(words, pronounced.sets[name][utterance], strict=True)
            for _ in (task.tokens_of(phones) if phones else [word])
        ]
        for utterance, words in text.transcripts[name].items()
    }
    possible = {
        syllable
        for variants in text.training_lexicon.entries.values()
        for variant in variants
        for syllable in task.tokens_of(variant.phones)
    }
    in_training = chain.from_iterable(task.transcripts["train"].values())
    heard = Counter(syllable for syllable in in_training if syllable in possible)
    lm = lm_of(job, "syllables")
    return describe_tokens(references, guessed, task.lexicon, lm, heard, possible)
