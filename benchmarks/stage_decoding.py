"""A trained stage's decoding of one set, which can be timed apart from building its network."""

from pathlib import Path

from senone.decoding.hypotheses import spell
from senone.decoding.lattice import Lattice, Weights
from senone.decoding.recogniser import Recogniser, Task
from senone.features.store import read_features
from senone.files import storage
from senone.inference.bundle import Bundle
from senone.runtime.workers import workers
from senone.scoring.error_rate import count_errors
from senone.scoring.text import Text


class StageDecoder:
    """Decodes the set `name` of the experiment `exp`, with a stage's `bundle` and a `task`."""

    def __init__(self, exp: Path, bundle: Bundle, task: Task, name: str, jobs: int = 2) -> None:
        self.exp, self.bundle, self.name, self.jobs = exp, bundle, name, jobs
        self.features = read_features(exp / f"02_features/mfcc/{name}.f32")
        self.recogniser = Recogniser(bundle.system, task)
        self.lattices: dict[str, Lattice] = {}

    def decode(self) -> None:
        """Search with the weights that pruned the stage's own search."""
        decoding = self.bundle.decoding
        weights = Weights(*decoding.search_weights) if decoding else self.bundle.weights
        with workers(self.jobs) as parallel:
            self.lattices = self.recogniser.lattices(self.features, weights, parallel)

    def error_rate(self) -> float:
        """That of the last decoding in percent, with the weights that the stage tuned on dev."""
        metric = storage.load(self.exp / "01_lang/lexicon/text.npz", Text).metrics[0]
        references, errors = metric.references[self.name], 0
        for utterance, lattice in self.lattices.items():
            path = lattice.pronunciation[lattice.best_path(self.bundle.weights)]
            heard = metric.spell(spell(path, self.recogniser.words))
            errors += count_errors(references[utterance], heard).errors
        return 100 * errors / sum(len(references[utterance]) for utterance in self.lattices)
