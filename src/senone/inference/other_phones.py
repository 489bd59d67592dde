"""A model in another phone set, and a model whose rarest phones borrow from their neighbours."""

from collections.abc import Mapping
from dataclasses import replace

from senone.errors import SenoneError
from senone.hmm.units import FILLERS, PhoneScheme
from senone.inference.bundle import Bundle
from senone.lang.lexicon import Lexicon
from senone.lang.notations import read_phones
from senone.lang.phone_map import PhoneMap, map_phones, neighbours
from senone.training.relabel import relabelled

_ENOUGH_TOKENS = 10  # a phone that is heard less often cannot fit the variances of its states


def bundle_in_phones(source: Bundle, lexicon: Lexicon, name: str) -> tuple[Bundle, PhoneMap]:
    """A model that can align the words of `lexicon`, and what stands for each of their phones.

    Args:
        source: A trained model.
        lexicon: In any phones or letters.
        name: What messages call the source.
    """
    source.require_audio()
    phone_map = map_phones(lexicon.phones, source.system.model.scheme.phones)
    if phone_map is None:
        raise SenoneError(
            f"The lexicon's phones cannot be matched with those of {name}, as their names do not "
            "tell their sounds. Write them in IPA, or train with --from none."
        )
    system = relabelled(source.system.generative(), phone_map.targets)
    return Bundle.of(source.analysis, system, lexicon, lexicon, None), phone_map


def with_borrowed_phones(
    bundle: Bundle, tokens: Mapping[str, int]
) -> tuple[Bundle, dict[str, str]]:
    """Give each rare or unseen phone the states of the nearest phone that was heard enough.

    Args:
        bundle: A model that was trained from nothing.
        tokens: How often training heard each phone.

    Returns:
        The model, and the lender of each phone that borrowed.
    """
    scheme = bundle.system.model.scheme
    notation = read_phones(scheme.phones)
    if notation is None or not isinstance(scheme, PhoneScheme) or scheme.halves:
        return bundle, {}
    if bundle.system.model.hybrid or bundle.system.for_transforms:
        return bundle, {}  # these scores were trained against one another, and cannot be copied
    phones = [phone for phone in scheme.phones if phone not in FILLERS]
    common = [phone for phone in phones if tokens.get(phone, 0) >= _ENOUGH_TOKENS]
    if 2 * len(common) < sum(tokens.get(phone, 0) > 0 for phone in phones):
        return bundle, {}  # with so few to lend, the nearest would be nothing like
    lenders = {
        phone: nearest[0]
        for phone in phones
        if phone not in common and (nearest := neighbours(phone, common, notation.sounds))
    }
    if not lenders:
        return bundle, {}
    system = relabelled(bundle.system, {phone: (lenders.get(phone, phone),) for phone in phones})
    return replace(bundle, system=system), lenders
