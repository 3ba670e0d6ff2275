"""Words for what machines do. They can only speak for a machine, so the list need not be whole."""

import re

from gpu_dgso.reading.words import MACHINE, word_set, words_of

# An English stem counts with its usual endings, and one of another language with any.
_STEMS = """ann?eal anodi[sz] assembl autoclav bak balanc bench bend bind blank blast blend bleach
    blow bond booth bor bottl braz broach brush buff calibrat cam carv cast chamfer check chill
    clean cnc coat cod collat cook cool creas crimp crush cur cut deburr degreas dip draw dri drill
    dry dy edg edm emboss enamel engrav etch extru fabricat ferment fil fill filt fir flash fold
    forg form freez furnac galvani[sz] glaz glu grind harden heat hobb hon inject inspect iron kiln
    knit label lacquer laminat lap laser lath machin melt mill mix mo?u?ld oven pack packag paint
    palleti[sz] pickl pierc planer plat polish powder press prim print punch qa qc quench ream
    reflow rins rivet roast robot roll rout sand sandblast saw screen seal sew shap shear sinter
    slic slit smt solder sort spin spray stain stamp sterili[sz] stitch straighten tap temper test
    thread treat trim tumbl turn upholster varnish wash weav weigh weld wind wir wrap"""
_ENGLISH = re.compile(
    rf"(?:{'|'.join(_STEMS.split())})[dglmnpt]?(?:e|es|s|y|er|ers|or|ed|ing|ion|sion|ation|ment)?"
)
_OTHERS = re.compile(
    r"(?:sag|dreh|fras|bohr|schleif|lackier|schweiss|stanz|bieg|pruf|verpack|polier|montag|montaj"
    r"|trockn|zuschn|decoup|perca|usina|peint|soud|pliag|emball|corte|tornea|fresa|taladr|pintur"
    r"|solda|embala|taglio|vernici|salda|ciec|toczen|frezow|wierc|malow|spawa|резк|сверл|окраск"
    r"|сборк|фрезер|токар|шлиф|сварк|[车铣磨钻刨镗焊喷])\w*"
)
_NEVER = word_set("file files code codes buffer buffers")
# These often name a machine, but may as well stand for a date or another fact.
_WEAK = word_set(
    """finish ship dispatch load unload prep preparation mark fit cell line room work control pick
    place proof match cycle"""
)


def is_process(word: str) -> bool:
    """Whether a word names a process, or a machine for one."""
    return bool(_ENGLISH.fullmatch(word) or _OTHERS.fullmatch(word)) and word not in _NEVER


def may_be_process(word: str) -> bool:
    """The same, or whether it often does, or is formed like such a word."""
    return (
        is_process(word) or word in MACHINE | _WEAK or bool(re.fullmatch(r"\w{3,}(ing|ung)", word))
    )


def names_process(label: str) -> bool:
    """Whether any word of a label is known to."""
    return any(map(is_process, words_of(label)))
