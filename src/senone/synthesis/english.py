"""A small English grammar. Its words rhyme a lot, so that the language model cannot do the work."""

import numpy as np

from senone.synthesis.arpabet import arpabet
from senone.synthesis.grammar import Grammar
from senone.synthesis.language import Language

_RULES = {
    "SENTENCE": "CLAUSE | ASK MODAL SUBJECT DO OBJECT | CLAUSE LINK SUBJECT WENT | TIME CLAUSE"
    " | SUBJECT SAID CLAUSE | please DO OBJECT PLACE | MODAL SUBJECT DO OBJECT PLACE",
    "CLAUSE": "SUBJECT DID OBJECT PLACE | SUBJECT MODAL DO OBJECT | SUBJECT TRIED to DO OBJECT"
    " | SUBJECT DID OBJECT TIME | SUBJECT WENT PLACE | SUBJECT ADVERB DID OBJECT"
    " | SUBJECT DID OBJECT and OBJECT",
    "SUBJECT": "THE PERSON | PRONOUN | NAME | THE QUALITY PERSON | NAME and NAME",
    "OBJECT": "THE THING | NUMBER THINGS | THE QUALITY THING | some of the STUFF"
    " | NUMBER of the THINGS | QUALITY STUFF",
    "PLACE": "NEAR the SITE | NEAR THE QUALITY SITE | WITH NAME",
    "TIME": "WHEN | on DAY | in MONTH | at HOUR",
    "NUMBER": "HOUR | MANY",
}
_WORDS = {
    "THE": "the a this that his her my your our their each every one no",
    "PRONOUN": "i you he she we they someone nobody",
    "MODAL": "can could will would should may might must did",
    "ASK": "why when where how",
    "LINK": "and but so while because until although",
    "NEAR": "in on at by near under over behind beside inside past from below above",
    "WITH": "with for without",
    "HOUR": "two three four five six seven eight nine ten eleven twelve",
    "MANY": """thirteen thirty fourteen forty fifteen fifty sixteen sixty eighteen eighty nineteen
        ninety twenty some many more few""",
    "DAY": "monday tuesday wednesday thursday friday saturday sunday",
    "MONTH": "january march april june july august september november december",
    "WHEN": "today yesterday then later earlier once twice again afterwards overnight",
    "ADVERB": """slowly quickly gladly sadly badly madly boldly coldly lightly rightly nightly
        nearly clearly barely rarely really calmly proudly loudly usually casually often""",
    "NAME": """ann dan jan stan ben ken len jen jim tim kim bill jill phil will tom ron don john
        joan jane jean june kate nate jake blake mike nick rick dick jack zack matt pat ted ned fred
        mary harry larry barry terry jerry molly polly holly sally roy joy ruth beth seth george""",
    "PERSON": """boy baker maker banker barber farmer father mother brother sister doctor teacher
        preacher sailor tailor waiter writer rider driver diver miner singer drummer plumber hunter
        painter pilot judge nurse cook clerk guard guide guest king queen girl child thief chief
        neighbor stranger soldier author uncle cousin""",
    "THING": """bat cat hat toy mat rat cap map tap bag flag rag tag pan fan van can pin tin fin pen
        hen bell shell belt bed sled net jet bowl pole coat boat goat note rope robe rock lock sock
        clock block box fox dog log frog bug mug rug jug cup tub nut book hook cake rake snake chain
        cane plane train tray key pea bean seed seal wheel sheet ship chip dish fish ring wing
        string spoon broom boot suit tool stool coin cart card chart jar chair pear bear fork cork
        cord sword bike kite light knife pipe vase bottle kettle ladder letter button apple onion
        orange engine treasure picture pitcher feather""",
    "THINGS": """bats cats hats mats caps maps bags rags pans fans pins tins pens hens bells shells
        beds nets bowls poles coats boats goats notes ropes rocks locks socks clocks blocks logs
        dogs bugs mugs rugs cups nuts books hooks cakes rakes chains trains keys peas beans beads
        seeds wheels sheets ships chips rings wings things boots roots tools coins toys carts cards
        chairs pears forks bikes kites eggs pegs shoes teeth""",
    "STUFF": """rice ice spice bread thread meat wheat tea cheese milk silk oil soil foil coal gold
        salt sand soap soup wood wool food fruit juice jam ham clay hay grain paint water butter
        leather sugar honey money""",
    "SITE": """hall wall mall hill mill lake gate lane road shore store door floor park yard barn
        farm shed shop dock deck bank tank pond pool school beach bridge ridge church porch house
        town tower field path cave garage garden harbor market kitchen station village""",
    "QUALITY": """big thick thin slim small tall old cold bold new blue green clean gray great red
        wet black flat fat bad sad white wide bright fine nice brown round long strong wrong short
        sharp dark hard smart cheap deep steep sweet neat rich fresh rough tough dull full good warm
        worn torn pale plain young huge beige pink yellow narrow little pretty dirty dusty rusty
        heavy noisy shiny tiny usual""",
    "DO": """take make measure bake shake break bring buy tie try dry find hide hold fold sell tell
        fill spill pull push pick kick pack stack wash watch catch patch fetch get set let keep
        sweep see seek leave lift shift move lose choose show throw sew save weigh paint count mend
        send lend bend drop chop boil carry bury cover""",
    "DID": """took shook made measured baked broke brought bought caught sought tied tried dried
        found hid held folded sold told filled spilled pulled pushed picked kicked packed stacked
        washed watched patched fetched got kept swept saw left lifted moved lost chose used showed
        threw drew saved weighed painted counted mended sent lent bent dropped chopped boiled
        carried buried covered wanted needed liked had stole wore""",
    "WENT": """went came ran sat stood slept stepped stayed played prayed walked talked worked
        waited rested fell sang swam smiled laughed looked hurried stopped shopped""",
    "SAID": "said says thought knew heard hoped feared guessed wrote",
    "TRIED": "tried wanted hoped forgot refused agreed promised planned began",
}
_GRAMMAR = Grammar(_RULES, _WORDS)


def _sentence(rng: np.random.Generator) -> tuple[str, ...]:
    """A sentence of the grammar, with "an" for "a" before a vowel."""
    words = _GRAMMAR.sentence(rng)
    return tuple(
        "AN" if word == "A" and following[0] in "AEIO" else word
        for word, following in zip(words, [*words[1:], "."], strict=True)
    )


ENGLISH = Language("en-us", tuple(sorted({"AN", *_GRAMMAR.vocabulary})), _sentence, arpabet)
