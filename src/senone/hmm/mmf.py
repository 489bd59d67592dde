"""A continuous monophone or triphone model in HTK's text form.

HTK has no trees at run time. Every phone in every context is a *logical* model, and ``tiedlist``
maps those with the same senones to one *physical* model, which ``hmmdefs`` defines.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from senone.corpus.mlf import htk_string
from senone.errors import SenoneError
from senone.hmm.model import AcousticModel
from senone.hmm.units import FILLERS, POSITIONS, PhoneScheme, position_in_word
from senone.lang.lexicon import Lexicon
from senone.lang.phones import SILENCE
from senone.runtime.arrays import distinct_rows

_SUFFIXES = dict(zip(POSITIONS, ("_B", "_I", "_E", "_S"), strict=True))


class _Symbol(NamedTuple):
    """A phone as HTK knows it. It has no word positions, so they are part of the name."""

    name: str
    phone: int
    position: str


def htk_files(model: AcousticModel, lexicon: Lexicon) -> dict[str, str]:
    """The texts of ``hmmdefs``, ``tiedlist``, ``dict`` and ``config`` for `model` and `lexicon`.

    The parameter kind is USER. HVite needs ``-b SIL``, which puts silence at both ends.

    Raises:
        SenoneError: If HTK has no form for the model's units or emissions.
    """
    scheme, width = model.scheme, model.emissions.dimension
    if (
        not isinstance(scheme, PhoneScheme)
        or scheme.halves
        or not scheme.cross_word
        or (scheme.left, scheme.right) not in ((0, 0), (1, 1))
    ):
        raise SenoneError("Only monophones and cross-word triphones can be written for HTK.")
    if scheme.share_tones:
        raise SenoneError("A model with topology.share_tones cannot be written for HTK.")
    if not model.emissions.is_continuous:
        raise SenoneError("Only a continuous model with one stream can be written for HTK.")
    names, units = zip(*_logical_models(scheme), strict=True)
    hmms, hmm_of_unit = distinct_rows(model.senones(np.array(units)))
    physical = [names[i] for i in np.unique(hmm_of_unit, return_index=True)[1]]
    tied = [
        htk_string(name) if physical[h] == name else f"{htk_string(name)} {htk_string(physical[h])}"
        for name, h in zip(names, hmm_of_unit.tolist(), strict=True)
    ]
    definitions = [
        f"~o <STREAMINFO> 1 {width} <VECSIZE> {width} <NULLD> <USER> <DIAGC>",
        *(line for senone in range(model.emissions.states) for line in _state(model, senone)),
        *(
            line
            for name, senones in zip(physical, hmms, strict=True)
            for line in _hmm(model, name, senones[senones >= 0])
        ),
    ]
    files = {"hmmdefs": definitions, "tiedlist": tied, "dict": _dictionary(scheme, lexicon)}
    across_words = ["FORCECXTEXP = T", "ALLOWXWRDEXP = T"]
    files["config"] = ["SOURCEFORMAT = HTK", "TARGETKIND = USER", *across_words * scheme.left]
    return {name: "\n".join(lines) + "\n" for name, lines in files.items()}


def _name(scheme: PhoneScheme, phone: str, position: str) -> str:
    if phone in FILLERS:
        return phone.lower()
    return phone + _SUFFIXES[position] if scheme.word_position else phone


def _logical_models(scheme: PhoneScheme) -> Iterator[tuple[str, tuple[int, ...]]]:
    """The name and the unit of each phone in each context that it may have."""
    symbols = [
        _Symbol(_name(scheme, name, position), phone, position)
        for phone, name in enumerate(scheme.phones)
        for position in (POSITIONS if scheme.word_position and name not in FILLERS else ["alone"])
    ]
    for centre in symbols:
        place = [POSITIONS.index(centre.position)] if scheme.word_position else []
        if centre.phone < len(FILLERS) or not scheme.left:
            no_context = [len(scheme.phones)] * (scheme.left + scheme.right)
            yield centre.name, (centre.phone, *no_context, *place)
            continue
        for left, right in product(symbols, symbols):
            if _may_follow(left, centre) and _may_follow(centre, right):
                yield (
                    f"{left.name}-{centre.name}+{right.name}",
                    (centre.phone, left.phone, right.phone, *place),
                )


def _may_follow(first: _Symbol, second: _Symbol) -> bool:
    """Whether the two agree on there being a word boundary between them."""
    return (first.position in ("end", "alone")) == (second.position in ("begin", "alone"))


def _state(model: AcousticModel, senone: int) -> Iterator[str]:
    """The lines of a senone's macro."""
    (stream,) = model.emissions.streams
    mixture = slice(*stream.weight_offsets[senone : senone + 2])
    yield f'~s "s{senone}"\n<NUMMIXES> {mixture.stop - mixture.start}'
    for k, (weight, g) in enumerate(
        zip(stream.weights[mixture], stream.weight_gaussian[mixture], strict=True), 1
    ):
        yield f"<MIXTURE> {k} {weight:.6e}"
        yield f"<MEAN> {stream.dimension}\n{_numbers(stream.means[g])}"
        yield f"<VARIANCE> {stream.dimension}\n{_numbers(stream.variances[g])}"
        yield f"<GCONST> {np.log(2 * np.pi * stream.variances[g], dtype=np.float64).sum():.6e}"


def _hmm(model: AcousticModel, name: str, senones: np.ndarray) -> Iterator[str]:
    """The lines of a physical model's macro."""
    size = len(senones) + 2  # with HTK's silent first and last states
    moves = np.zeros((size, size))
    moves[0, 1] = 1
    moves[1:-1, 1:] = model.transitions[senones][:, [*range(len(senones)), -1]]
    quoted = name.replace("\\", "\\\\").replace('"', '\\"')
    yield f'~h "{quoted}"\n<BEGINHMM>\n<NUMSTATES> {size}'
    yield from (f'<STATE> {place} ~s "s{senone}"' for place, senone in enumerate(senones, 2))
    yield from (f"<TRANSP> {size}", *map(_numbers, moves), "<ENDHMM>")


def _dictionary(scheme: PhoneScheme, lexicon: Lexicon) -> Iterator[str]:
    """HTK has no optional pause, so each pronunciation is there again with silence after it."""
    silence = _name(scheme, SILENCE, "alone")
    if SILENCE not in lexicon.entries:
        yield f"{SILENCE} [] {silence}"
    for word, variants in sorted(lexicon.entries.items()):
        for variant in variants:
            names = (
                _name(scheme, phone, position_in_word(i, len(variant.phones)))
                for i, phone in enumerate(variant.phones)
            )
            line = (
                f"{htk_string(word)} {variant.probability:.4f} {' '.join(map(htk_string, names))}"
            )
            yield line
            if variant.phones[-1] != SILENCE:
                yield f"{line} {silence}"


def _numbers(values: np.ndarray) -> str:
    return " ".join(f"{value:.6e}" for value in values.tolist())
