"""A small Spanish grammar, rich in minimal pairs, with phones in IPA."""

from senone.synthesis.grammar import Grammar
from senone.synthesis.language import Language, phone_map

_RULES = {
    "SENTENCE": "SUBJECT DOES OBJECT PLACE | SUBJECT MODAL DO OBJECT | TIME SUBJECT DOES OBJECT"
    " | ASK MODAL SUBJECT DO OBJECT | SUBJECT GOES PLACE TIME | SUBJECT ADVERB DOES OBJECT y OBJECT"
    " | hay que DO OBJECT PLACE",
    "SUBJECT": "el MAN | NAME | la WOMAN | PRONOUN | su MAN | mi WOMAN",
    "OBJECT": "la HER | el HIM | NUMBER THINGS | una HER HERS | un HIM HIS",
    "PLACE": "NEAR la SITE | en TOWN | WITH NAME",
    "TIME": "WHEN | el DAY | en MONTH",
}
_WORDS = {
    "PRONOUN": "ella usted alguien nadie",
    "MODAL": "puede quiere debe suele sabe piensa espera prefiere",
    "ASK": "cuándo dónde cómo",
    "NEAR": "en por desde hacia sobre bajo tras",
    "WITH": "con para sin",
    "NUMBER": """dos tres cuatro cinco seis siete ocho nueve diez once doce trece catorce quince
        veinte treinta cuarenta sesenta setenta cien mil""",
    "DAY": "lunes martes miércoles jueves viernes sábado domingo",
    "MONTH": "enero febrero marzo abril mayo junio julio agosto octubre noviembre diciembre",
    "WHEN": "hoy mañana ahora luego después pronto temprano tarde",
    "ADVERB": "siempre nunca también tampoco ya todavía apenas casi solo quizás",
    "TOWN": "madrid sevilla valencia palencia málaga granada toledo oviedo lima quito chile león",
    "NAME": """ana juana juan julia julio mario maría marta marco paco pablo pedro luis luisa rosa
        rita lola lucía carlos carmen jorge josé javier diego elena irene ramón raúl""",
    "MAN": """hombre padre niño hijo tío primo abuelo hermano amigo vecino chico perro gato pato
        pastor pintor doctor señor juez rey jefe cartero portero cocinero maestro""",
    "WOMAN": "mujer madre niña hija tía prima abuela hermana amiga vecina chica gata reina señora",
    "HER": """casa caja cama capa cara carta tarta mesa pesa pera cera vela tela silla sopa ropa
        copa bota gota nota rosa cosa lata rata pata bata taza masa leche llave nave fruta""",
    "HIM": """libro vaso paso peso queso beso hueso huevo fuego juego carro barro jarro coche broche
        plato palo pelo velo pan vino pino lino baño paño cuchillo anillo reloj zapato""",
    "THINGS": """libros vasos pasos pesos quesos huevos juegos carros jarros coches platos palos
        casas cajas camas cartas tartas mesas peras velas telas sillas copas botas notas""",
    "SITE": "calle plaza playa puerta huerta cocina oficina escuela iglesia montaña tierra sierra",
    "HERS": "roja floja vieja nueva buena mala alta baja larga corta cara rara fría dura pequeña",
    "HIS": "rojo flojo viejo nuevo bueno malo alto bajo largo corto caro raro frío duro pequeño",
    "DOES": """tiene toma come compra vende mira tira gira lava lleva deja busca gana paga pega
        saca seca toca corta cuenta pinta pone trae abre cubre cierra rompe guarda""",
    "DO": """tener tomar comer comprar vender mirar tirar girar lavar llevar dejar buscar ganar
        pagar pegar sacar secar tocar cortar contar pintar poner traer abrir cubrir cerrar""",
    "GOES": "vive corre canta baila duerme llora ríe trabaja viaja camina juega llega nada",
}
_PHONES = {
    **{phone: phone for phone in "abdfijklmnopstuwx"},
    "e": "e E", "ɡ": "g", "β": "B", "ð": "D", "ɣ": "Q", "θ": "T", "tʃ": "tS", "ʝ": "J^", "ʎ": "l^",
    "ɲ": "n^", "ŋ": "N", "ɾ": "** r", "r": "R2", "a j": "aI", "e j": "eI", "o j": "oI", "": ";",
}  # fmt: skip

_GRAMMAR = Grammar(_RULES, _WORDS)
SPANISH = Language("es", _GRAMMAR.vocabulary, _GRAMMAR.sentence, phone_map(_PHONES))
