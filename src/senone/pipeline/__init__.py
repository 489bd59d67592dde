"""Recipes, their stages and settings, and running them. Recipe files import from here."""

from senone.corpus.download import find_an4
from senone.corpus.layouts import Reading
from senone.decoding.adaptation import AdaptationSettings
from senone.discriminative.mmi import MmiSettings
from senone.experiment.decoding import DecodingSettings
from senone.experiment.step import Job, Stage, Step
from senone.features.mfcc import MfccSettings
from senone.hmm.hybrid import HybridSettings
from senone.hmm.syllable_scheme import SyllableSettings
from senone.neural.observations import Observations
from senone.neural.settings import DetectorSettings, NetworkSettings, SequenceSettings
from senone.pipeline.recipe import Recipe, built_in
from senone.pipeline.runner import run, status
from senone.pipeline.survey import Status
from senone.pipeline.sweep import grid, sweep
from senone.pronunciation.refinement import RefinementSettings
from senone.pronunciation.surface_forms import Recognition, Refining
from senone.pronunciation.variation import Threshold
from senone.pronunciation.variation_lexicon import DictionarySettings
from senone.stages.chinese import cantonese_lang, mandarin_lang
from senone.stages.codebooks import with_codebooks
from senone.stages.comparison import compare_syllables
from senone.stages.data import HoldOut, data
from senone.stages.detectors import detectors
from senone.stages.features import features
from senone.stages.held_sat import held_sat
from senone.stages.lang import lang
from senone.stages.lda import lda
from senone.stages.mmi import mmi
from senone.stages.mono import mono
from senone.stages.nnet import nnet
from senone.stages.pronunciation import (
    ContextSettings,
    pron_lexicon,
    pron_model,
    pron_search,
    pron_state,
    pronunciation_systems,
)
from senone.stages.recognition import also_decoding, rescore
from senone.stages.sat import sat
from senone.stages.subwords import with_subwords
from senone.stages.syllable import syllable
from senone.stages.timit import timit_data, timit_lang
from senone.stages.transfer import in_sentences, transfer, unchanged
from senone.stages.tri import tri
from senone.stages.variation import variation
from senone.synthesis import SyntheticSettings
from senone.synthesis.cantonese import CantoneseSettings
from senone.training.fmllr import Fmllr
from senone.training.lda import LdaSettings
from senone.training.loop import TrainingSettings
from senone.training.map_adaptation import MapSettings
from senone.training.monophones import Start, Topology
from senone.training.semi_continuous import CodebookSettings
from senone.training.tied_states import Units
from senone.tying.codebooks import EmissionSettings
from senone.tying.distances import Distance
from senone.tying.tie import TyingSettings

__all__ = [
    "AdaptationSettings", "CantoneseSettings", "ContextSettings", "DecodingSettings",
    "DetectorSettings", "DictionarySettings", "Distance", "EmissionSettings", "Fmllr", "HoldOut",
    "LdaSettings", "MfccSettings", "Observations", "Reading", "Recipe", "Recognition",
    "RefinementSettings", "Refining", "Start", "SyllableSettings", "SyntheticSettings", "Threshold",
    "Topology", "TrainingSettings", "TyingSettings", "Units", "also_decoding", "built_in",
    "cantonese_lang", "data", "detectors", "features", "find_an4", "grid", "lang", "lda", "mono",
    "pron_lexicon", "pron_model", "pron_search", "pron_state", "pronunciation_systems", "rescore",
    "run", "sat", "sweep", "syllable", "timit_data", "timit_lang", "tri", "variation",
    "with_subwords", "Job", "Stage", "Status", "Step", "status", "compare_syllables",
    "CodebookSettings", "with_codebooks", "MapSettings", "held_sat", "in_sentences", "transfer",
    "mandarin_lang", "HybridSettings", "MmiSettings", "NetworkSettings", "SequenceSettings",
    "mmi", "nnet", "unchanged",
]  # fmt: skip
