"""Models of how pronunciations vary, and their uses in the lexicon, the model and the search.

The methods are those of Kam, "Pronunciation Modeling for Cantonese Speech Recognition" (2003). A
baseform is what the lexicon says, and a surface form is what was spoken. `variation` learns one
from the other. `dictionary`, `refinement` and `expansion` apply it at each of the three levels.
"""
