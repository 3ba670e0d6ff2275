"""What a label says about the layout of its table. `roles/` says what a part is for."""

from enum import Enum
from functools import lru_cache

from gpu_dgso.reading.roles.registry import FIRM, OTHER
from gpu_dgso.reading.roles.verdicts import SURE, verdict_of
from gpu_dgso.reading.words import FILLER, ID, JOB, MACHINE, STEP, TIME, word_set, words_of


class Heading(Enum):
    """What a label names."""

    UNKNOWN = "unknown"
    JOB = "the column of job ids or names"
    ONE_JOB = "a numbered job"
    MACHINE = "the column of machine ids or names"
    ONE_MACHINE = "a numbered machine"
    STEP = "the place of an operation in its job"
    TIME = "the column of processing times"
    TOTAL = "a sum"
    STATISTIC = "a mean or an extreme"
    OTHER = "something that is no processing time"


_TOTAL = word_set(
    """total totals subtotal sum sums summe gesamt gesamtzeit insgesamt somme totaux suma razem
    lacznie ogolem totale somma soma totaal toplam summa celkem итого всего сумма σ 合计
    总计 总和 小计 合計 합계"""
)
_STATISTIC = word_set(
    "mean average avg median max min maximum minimum mittelwert moyenne media promedio 平均"
)
_NUMBERED_MACHINE = MACHINE | STEP | word_set("m mc p t s st")


@lru_cache(maxsize=4096)
def heading_of(label: str) -> Heading:
    """What `label` names, as far as its words tell."""
    words, verdict = words_of(label), verdict_of(label)
    text = {word for word in words if not word.isdigit()}
    if label.strip() in ("#", "№", "N°", "Nº") or words[:1] == ["unnamed"] or words == ["l", "p"]:
        return Heading.JOB
    if text & FIRM or (verdict and verdict.role is not OTHER):
        return Heading.OTHER
    if len(text) < len(set(words)):
        if text & _TOTAL:
            return Heading.UNKNOWN
        if text and text <= JOB | ID | {"j"} and not text <= ID:
            return Heading.ONE_JOB
        numbered = text & _NUMBERED_MACHINE and text <= _NUMBERED_MACHINE | TIME | FILLER
        return Heading.ONE_MACHINE if numbered else Heading.UNKNOWN
    is_other = bool(verdict and verdict.certainty == SURE)
    if text & _TOTAL and (
        is_other or text <= _TOTAL | TIME | FILLER | JOB | MACHINE | {"work", "load"}
    ):
        return Heading.TOTAL
    return Heading.OTHER if is_other else _heading_of_words(text, words)


def _heading_of_words(text: set[str], words: list[str]) -> Heading:
    for own, allowed, heading in (
        (MACHINE, ID | STEP, Heading.MACHINE),
        (STEP, ID | {"order"}, Heading.STEP),
        (TIME, STEP | MACHINE | {"p", "run", "cycle", "unit", "piece"}, Heading.TIME),
        (_STATISTIC, TIME, Heading.STATISTIC),
        (JOB | ID, {"work"}, Heading.JOB),
    ):
        if text & own and text <= own | allowed | FILLER:
            return heading
    if len(words) == 2 and words[0] in MACHINE and len(words[1]) == 1:
        return Heading.ONE_MACHINE
    if words and words[-1] in ("id", "no", "nr", "number", "code"):
        return Heading.JOB
    if len(words) == 1 and words[0] > "\u2e80":  # These scripts put no spaces between words.
        if words[0].startswith("总"):
            return Heading.TOTAL
        if any(words[0] in (noun + "号", noun + "编号", noun + "名称") for noun in JOB):
            return Heading.JOB
        if any(words[0] in (noun + "号", noun + "编号", noun + "名称") for noun in MACHINE):
            return Heading.MACHINE
    return Heading.UNKNOWN


def mentions_total(label: str) -> bool:
    """Whether a label has a word for a sum in it, among others."""
    return bool(_TOTAL & set(words_of(label)))
