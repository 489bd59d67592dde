"""The sets on which TIMIT results are published.

The core test set has 24 of the test speakers, and the usual development set has 50 of the others.
"""

from dataclasses import replace

from senone.corpus.utterance import Corpus, Utterance
from senone.errors import SenoneError

CORE_SPEAKERS = """mdab0 mwbt0 felc0 mtas1 mwew0 fpas0 mjmp0 mlnt0 fpkt0 mlll0 mtls0 fjlm0 mbpm0
    mklt0 fnlp0 mcmj0 mjdh0 fmgd0 mgrt0 mnjm0 fdhc0 mjln0 mpam0 fmld0""".split()  # noqa: SIM905
DEV_SPEAKERS = """faks0 fdac1 fjem0 mgwt0 mjar0 mmdb1 mmdm2 mpdf0 fcmh0 fkms0 mbdg0 mbwm0 mcsh0
    fadg0 fdms0 fedw0 mgjf0 mglb0 mrtk0 mtaa0 mtdt0 mthc0 mwjg0 fnmr0 frew0 fsem0 mbns0 mmjr0 mdls0
    mdlf0 mdvc0 mers0 fmah0 fdrw0 mrcs0 mrjm4 fcal1 mmwh0 fjsj0 majc0 mjsw0 mreb0 fgjd0 fjmg0 mroa0
    mteb0 mjfc0 mrjr0 fmml0 mrws1""".split()  # noqa: SIM905
_FULL_SIZES = {"train": 3696, "dev": 400, "core": 192, "test": 1344}  # in sentences
_READ_BY_ALL = ("_sa1", "_sa2")


def standard_sets(disc: Corpus) -> Corpus:
    """Make the sets train, dev, core and test from `disc`, which is TIMIT as it was imported.

    The two SA sentences are dropped: every speaker reads them, so they would flatter a test.
    """

    def without_sa(name: str) -> tuple[Utterance, ...]:
        members = disc.sets.get(name, ())
        return tuple(utterance for utterance in members if not utterance.id.endswith(_READ_BY_ALL))

    test = without_sa("test")
    sets = {
        "train": without_sa("train"),
        "dev": tuple(utterance for utterance in test if utterance.speaker in DEV_SPEAKERS),
        "core": tuple(utterance for utterance in test if utterance.speaker in CORE_SPEAKERS),
        "test": test,
    }
    if not sets["train"]:
        raise SenoneError("The disc's training set has only SA sentences. Give a fuller copy.")
    notes = []
    if sets["dev"]:
        notes.append("The full test set includes the dev speakers, and core does not.")
    incomplete = ", ".join(
        f"{name} {len(sets[name])}/{size}"
        for name, size in _FULL_SIZES.items()
        if len(sets[name]) != size
    )
    if incomplete:
        notes.append(
            f"This is not the whole of TIMIT ({incomplete} sentences), so the figures are "
            "not comparable with published ones."
        )
    sets = {name: utterances for name, utterances in sets.items() if utterances}
    return replace(disc, sets=sets, notes=(*disc.notes, *notes))
