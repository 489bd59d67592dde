"""The step that searches part of dev again with far wider beams, to show what pruning has cost."""

import math
from dataclasses import fields, replace
from functools import partial
from pathlib import Path

from senone.decoding.adaptation import AdaptationSettings
from senone.decoding.hypotheses import spell
from senone.decoding.lattice import Weights
from senone.decoding.recogniser import Recogniser
from senone.experiment.decoding import DecodingSettings, stored_task
from senone.experiment.rows import ROWS, Row, load_rows
from senone.experiment.stamp import read_stamp
from senone.experiment.step import Job, Step
from senone.features.store import FeatureSet
from senone.scoring.trn import write_trn
from senone.stages.inputs import features_of, lexicon_of, lm_of, system_of, text_of

HYPOTHESES = "dev.hyp.trn"

_SAMPLE_FRAMES = 60_000  # ten minutes
_WIDER_BEAM, _MORE_ACTIVE = 1.5, 4


def wider_beams_step(stage: str, decoding: Step) -> Step:
    """A step that repeats the step `decoding`, of the stage named `stage`, with wider beams."""
    (section,) = (name for name, s in decoding.settings.items() if isinstance(s, DecodingSettings))
    needs = {**decoding.needs, "decoded": f"{stage}/{decoding.name}"}
    return Step(f"{stage}-{decoding.name}", partial(search_wider, section), needs=needs)


def search_wider(section: str, job: Job) -> None:
    """Write what a wider search hears in a sample of dev, if the input ``decoded`` decoded dev.

    The search prunes with the weights that dev chose, and so owes nothing to the first lattices.
    `section` names the settings of the first search.
    """
    stamp = read_stamp(job.inputs["decoded"])
    row = rows_by_set(job.inputs["decoded"]).get("dev")
    # An adaptive system would adapt otherwise to a sample, and that would pass for the beams' work.
    if stamp is None or row is None or "adaptation.passes" in stamp.settings:
        return
    first = {f.name: stamp.settings[f"{section}.{f.name}"] for f in fields(DecodingSettings)}
    settings, text = widened(DecodingSettings(**first)), text_of(job)
    learnt = job.inputs["system"] if section == "decoding" else None
    lm = lm_of(job)
    if lm.order > 2:  # longer n-grams are applied to the lattice, which must then hold rivals
        settings = replace(settings, lattice_beam=_WIDER_BEAM * first["lattice_beam"])
    task = stored_task(learnt, lexicon_of(job), lm, text.pause, settings, AdaptationSettings())
    recogniser = Recogniser(system_of(job, "system"), task)

    weights = Weights(row["lm_weight"], row["insertion_penalty"])
    lattices = recogniser.lattices(_sample(features_of(job, "dev")), weights, job.parallel)
    paths = {
        name: found.pronunciation[found.best_path(weights)] for name, found in lattices.items()
    }
    heard = {name: text.metrics[0].spell(spell(p, recogniser.words)) for name, p in paths.items()}
    write_trn(job.out / HYPOTHESES, heard)


def rows_by_set(folder: Path) -> dict[str, Row]:
    """The row of each set's first metric in a step's `folder`. A step may have scored nothing."""
    rows: dict[str, Row] = {}
    for row in load_rows(folder) if (folder / ROWS).exists() else ():
        rows.setdefault(row["set"], row)
    return rows


def widened(settings: DecodingSettings) -> DecodingSettings:
    """The `settings` with wider beams, and a lattice of the best path alone."""
    return replace(
        settings,
        beam=min(_WIDER_BEAM * settings.beam, 1e6),
        max_active=min(_MORE_ACTIVE * settings.max_active, 2_000_000),
        word_beam=None,
        lattice_beam=0.0,
    )


def _sample(features: FeatureSet) -> FeatureSet:
    """Evenly spaced utterances, so that every speaker is heard."""
    spacing = max(math.ceil(features.offsets[-1] / _SAMPLE_FRAMES), 1)
    return features.select(range(0, len(features.ids), spacing))
