"""Stages, checkpoints, the parallel map and result tables. Recipes import from here."""

from senone.corpus.download import find_an4
from senone.corpus.synthetic import SyntheticSettings
from senone.decoding.recognise import AdaptationSettings
from senone.features.mfcc import MfccSettings
from senone.pipeline.recipe import Recipe, built_in
from senone.pipeline.runner import run
from senone.pipeline.stages.extraction import features
from senone.pipeline.stages.language import lang
from senone.pipeline.stages.monophones import Start, Topology, mono
from senone.pipeline.stages.preparation import HoldOut, data
from senone.pipeline.stages.recognition import DecodingSettings, also_decoding, rescore
from senone.features.detectors import DetectorSettings
from senone.hmm.syllable_scheme import SyllableSettings
from senone.pipeline.stages.detection import Observations, detectors
from senone.pipeline.stages.subwords import with_subwords
from senone.pipeline.stages.syllabic import syllable
from senone.pipeline.stages.timit import timit_data, timit_lang
from senone.pipeline.stages.tied import Units, lda, sat, tri
from senone.pipeline.sweep import grid, sweep
from senone.training.fmllr import Fmllr
from senone.training.lda import LdaSettings
from senone.training.loop import TrainingSettings
from senone.tying.codebooks import EmissionSettings
from senone.tying.distances import Distance
from senone.tying.tie import TyingSettings

__all__ = [
    "AdaptationSettings", "DecodingSettings", "Fmllr", "HoldOut", "LdaSettings", "MfccSettings",
    "Recipe", "Start", "SyntheticSettings", "Topology", "TrainingSettings", "TyingSettings",
    "Units", "data", "features", "find_an4", "lang", "lda", "mono", "rescore", "run", "sat", "tri",
    "Distance", "EmissionSettings", "built_in", "grid", "sweep",
    "DetectorSettings", "Observations", "SyllableSettings", "also_decoding", "detectors",
    "syllable", "timit_data", "timit_lang", "with_subwords",
]  # fmt: skip
