"""A small German grammar, rich in near rhymes, with phones in IPA. No word has ß, for its case."""

from senone.synthesis.grammar import Grammar
from senone.synthesis.language import Language, phone_map

_RULES = {
    "SENTENCE": "SUBJECT DOES OBJECT PLACE | SUBJECT MODAL OBJECT DO | TIME DOES SUBJECT OBJECT"
    " | ASK MODAL SUBJECT OBJECT DO | SUBJECT GOES TIME PLACE | SUBJECT DOES ADVERB OBJECT"
    " | SUBJECT DOES OBJECT und OBJECT | bitte NUMBER THINGS PLACE DO",
    "SUBJECT": "der MAN | NAME | die WOMAN | PRONOUN | der QUALITY MAN | die QUALITY WOMAN",
    "OBJECT": "das IT | die HER | den HIM | NUMBER THINGS | die QUALITY HER | das QUALITY IT",
    "PLACE": "NEAR dem SITE | in TOWN | WITH NAME",
    "TIME": "WHEN | am DAY | im MONTH",
}
_WORDS = {
    "PRONOUN": "er sie man jemand niemand jeder",
    "MODAL": "kann will soll muss darf mag wird möchte",
    "ASK": "warum wann wo wie wieso",
    "NEAR": "auf vor hinter unter neben über an",
    "WITH": "mit für bei ohne",
    "NUMBER": """zwei drei vier fünf sechs sieben acht neun zehn elf zwölf dreizehn vierzehn
        vierzig fünfzehn fünfzig sechzehn sechzig zwanzig hundert viele wenige""",
    "DAY": "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "MONTH": "januar februar märz april mai juni juli august oktober november dezember",
    "WHEN": "heute morgen jetzt später dann nachts abends bald oft",
    "ADVERB": "gern schnell langsam leise laut selten immer nie wieder vielleicht plötzlich",
    "TOWN": "berlin bonn köln ulm essen hessen bremen hamburg münchen leipzig zürich wien jena",
    "NAME": """anna hanna hans franz jan jens jörg jürgen karl kurt paul paula peter petra lena nina
        tina uwe udo otto olaf ralf rolf heike meike heinz klaus erika monika""",
    "MAN": """mann bauer maurer maler lehrer fahrer vater kater bäcker jäger sänger richter dichter
        koch arzt junge bruder onkel könig nachbar schüler müller fischer wirt hirt""",
    "WOMAN": "frau mutter tante tochter schwester dame nichte köchin ärztin freundin königin katze",
    "IT": """buch tuch dach fach haus bett brett brot boot bild schild geld feld zelt glas gras bier
        tier papier rad bad blatt band kleid seil beil schiff pferd messer wasser auto öl ei heu""",
    "HER": """tasse kasse tasche flasche masche dose hose rose nase vase karte torte suppe puppe
        mappe lampe kanne tanne pfanne wanne kiste liste mütze tür uhr schnur wand bank milch""",
    "HIM": """tisch fisch ball stall hut stuhl schuh rock stock topf kopf knopf zopf baum saum zaun
        wein stein ring brief apfel löffel schlüssel wagen kragen kuchen käse teppich""",
    "THINGS": """bücher tücher fächer dächer tassen kassen taschen flaschen dosen hosen rosen hüte
        tüten stühle röcke stöcke töpfe knöpfe bäume zäune steine beine äpfel kirschen kerzen""",
    "SITE": "berg markt platz weg steg hof turm fluss see wald land strand sand bahnhof garten",
    "QUALITY": """alte kalte kleine feine reine neue teure rote gelbe grüne blaue graue schöne gute
        kluge junge lange kurze dicke dünne leichte weiche reiche helle dunkle müde""",
    "DOES": """hat sieht zieht sucht bucht kauft holt malt zahlt zählt wählt trägt legt hebt liebt
        schiebt nimmt bringt findet bindet braucht kennt nennt putzt nutzt wäscht packt backt""",
    "DO": """haben sehen ziehen suchen buchen kaufen holen malen zahlen zählen wählen tragen legen
        heben geben schieben nehmen bringen finden binden putzen nutzen waschen packen backen""",
    "GOES": "geht steht sitzt liegt wohnt wartet läuft schläft singt springt lacht wacht spielt",
}
_PHONES = {
    **{phone: phone for phone in (*"abdfhjklmnpstvxz", "ts")},
    "ɡ": "g", "ç": "C", "ʃ": "S", "ŋ": "N", "r": "r R", "pf": "pF", "ɐ": "3", "ə": "@",
    "aː": "A:", "ɛ": "E E2", "ɛː": "E:", "eː": "e:", "ɪ": "I", "iː": "i:", "ɔ": "O", "oː": "o:",
    "ʊ": "U", "uː": "u:", "œ": "W", "øː": "Y:", "ʏ": "y", "yː": "y:",
    "aɪ": "aI", "aʊ": "aU", "ɔʏ": "OY", "ʊ r": "UR", "": ";",
}  # fmt: skip

_GRAMMAR = Grammar(_RULES, _WORDS)
GERMAN = Language("de", _GRAMMAR.vocabulary, _GRAMMAR.sentence, phone_map(_PHONES))
