"""What a label says about its column or row, in the languages that planners' tables come in."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache


class Role(Enum):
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


class Constraint(Enum):
    """A constraint that a label names, by its argument of `Instance`."""

    DUE = "due_dates"
    RELEASE = "release_dates"
    WEIGHT = "weights"
    FAMILY = "families"
    SETUP = "setups"


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_JOB = _words(
    """job jobs jobid jobno jobname task tasks order orders part parts product item sku lot
    batch article workpiece workorder wo model auftrag auftragsnummer teil artikel produkt
    werkstuck tache commande piece produit travail trabajo tarea pedido orden pieza producto
    tarefa ordem peca produto lavoro ordine commessa zadanie zlecenie czesc czesci wyrob
    taak opdracht siparis задание заказ деталь работа изделие 工件 作业 订单 任务 产品 零件
    工单 ジョブ 製品 작업"""
)
_ID = _words(
    """id ids no nr num number index idx row code key name names label lp nummer numero nom
    nombre nome nazwa numer kod codigo naam bezeichnung unnamed номер название 序号 编号
    名称 番号 번호"""
)
_MACHINE = _words(
    """machine machines machineid mach stage stages station workstation workcenter workcentre
    resource processor maschine maquina macchina maszyna stanowisko makine etapa etape stufe
    станок машина 机器 设备 机床 工位 機械 기계"""
)
_STEP = _words(
    """step operation op seq sequence position process route routing arbeitsgang schritt
    operacja operacion operacao operazione операция 工序 工程 공정"""
)
_TIME = _words(
    """time times duration durations processing proc processingtime ptime pt minutes hours
    seconds zeit dauer bearbeitungszeit duree temps tiempo duracion tempo duracao durata
    czas tijd sure время длительность 时间 加工时间 工时 時間 시간"""
)
_TOTAL = _words(
    """total totals subtotal sum sums summe gesamt gesamtzeit insgesamt somme totaux suma razem
    lacznie ogolem totale somma soma totaal toplam summa celkem итого всего сумма σ 合计
    总计 总和 小计 合計 합계"""
)
_STATISTIC = _words(
    "mean average avg median max min maximum minimum mittelwert moyenne media promedio 平均"
)
# These make a column no time wherever they appear in its label.
_NEVER = _words(
    """due duedate duedates deadline deadlines release releasedate priority prio date quantity
    qty tardiness lateness makespan cmax fallig falligkeit falligkeitsdatum termin
    liefertermin datum prioritat menge echeance priorite quantite fecha vencimiento entrega
    plazo prioridad cantidad prazo prioridade quantidade scadenza consegna priorytet ilosc
    срок приоритет количество"""
)
_NEVER_CJK = _words("交货 交期 截止 日期 优先 数量 权重 备注 客户 納期 납기")
# These do so only as the whole label: "Weight check" and "Ready mix" may be machines.
_OTHER = _words(
    """weight weights cost costs price profit penalty customer client note notes comment
    comments remarks description status family type category group colour color start end
    arrival ready delivery completion slack amount units count week year lb ub bound lower
    size capacity pcs pieces operators workers staff factory plant
    upper optimum optimal best seed gewicht kosten preis kunde bemerkung poids cout prix
    peso costo precio cliente waga koszt klient"""
)
_FILLER = _words("of the de du la per in on and s h d min mins sec hr hrs day days value all grand")
_NUMBERED_MACHINE = _MACHINE | _STEP | _words("m mc p t s st")


_SETUP = _words(
    "setup setups changeover changeovers ssd sdst rustzeit rusten reglage preparacion przezbrojenie"
)
# These name a constraint only with nothing but `_ABOUT` beside them.
_FACTS = {
    Constraint.DUE: _words(
        """due duedate duedates deadline deadlines delivery fallig falligkeit falligkeitsdatum
        termin liefertermin echeance vencimiento entrega plazo prazo scadenza consegna срок
        交货期 交期 納期 납기"""
    ),
    Constraint.RELEASE: _words("release releases releasedate releasedates arrival ready"),
    Constraint.WEIGHT: _words("weight weights penalty"),
    Constraint.FAMILY: _words("family families colour color type group category familie farbe"),
}
_ABOUT = _TIME | _JOB | _FILLER | _words("date dates by at datum fecha data run")


def words_of(label: str) -> list[str]:
    """Lower-case words and numbers, without accents or anything in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=\S)\s*[(\[].*[)\]]", "", label[:200]))
    letters = unicodedata.normalize("NFKD", spaced.casefold().replace("ł", "l"))
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return re.findall(r"\d+|[^\W\d_]+", plain)


@lru_cache(maxsize=4096)
def role_of(label: str) -> Role:
    """What `label` names, as far as its words tell."""
    words = words_of(label)
    text = {word for word in words if not word.isdigit()}
    if label.strip() in ("#", "№", "N°", "Nº") or words[:1] == ["unnamed"] or words == ["l", "p"]:
        return Role.JOB
    if text & _NEVER or constraint_of(label) or any(part in label for part in _NEVER_CJK):
        return Role.OTHER
    if len(text) < len(set(words)):
        if text & _TOTAL:
            return Role.UNKNOWN
        if text and text <= _JOB | _ID | {"j"} and not text <= _ID:
            return Role.ONE_JOB
        numbered = text & _NUMBERED_MACHINE and text <= _NUMBERED_MACHINE | _TIME | _FILLER
        return Role.ONE_MACHINE if numbered else Role.UNKNOWN
    return _role_of_words(text, words)


def _role_of_words(text: set[str], words: list[str]) -> Role:
    beside_total = _TOTAL | _TIME | _FILLER | _JOB | _MACHINE | _OTHER
    if text & _TOTAL and text - {"work", "load"} <= beside_total:
        return Role.TOTAL
    for own, allowed, role in (
        (_MACHINE, _ID | _STEP, Role.MACHINE),
        (_STEP, _ID | {"order"}, Role.STEP),
        (_OTHER, _TIME | _ID | _JOB | {"buffer"}, Role.OTHER),
        (_TIME, _STEP | _MACHINE | {"p", "run", "cycle"}, Role.TIME),
        (_STATISTIC, _TIME, Role.STATISTIC),
        (_JOB | _ID, {"work"}, Role.JOB),
    ):
        if text & own and text <= own | allowed | _FILLER:
            return role
    if len(words) == 2 and words[0] in _MACHINE and len(words[1]) == 1:
        return Role.ONE_MACHINE
    if words and words[-1] in ("id", "no", "nr", "number", "code"):
        return Role.JOB
    if len(words) == 1 and words[0] > "\u2e80":  # These scripts put no spaces between words.
        if words[0].startswith("总"):
            return Role.TOTAL
        if any(words[0] in (noun + "号", noun + "编号", noun + "名称") for noun in _JOB):
            return Role.JOB
        if any(words[0] in (noun + "号", noun + "编号", noun + "名称") for noun in _MACHINE):
            return Role.MACHINE
    return Role.UNKNOWN


@lru_cache(maxsize=4096)
def constraint_of(label: str) -> Constraint | None:
    """The constraint that `label` names, if any."""
    words = set(_joined_words(label))
    if words & _SETUP:
        return Constraint.SETUP
    # A weight with a unit is a mass.
    if re.search(r"(?i)[(\[ _]\s*(k?g|lbs?|t)\b", label):
        return None
    return next((f for f, own in _FACTS.items() if words & own and words <= own | _ABOUT), None)


def subject_of(label: str) -> list[str]:
    """The words that tell whose time or set-up a column holds."""
    common = _SETUP | _TIME | {"run", "min", "h", "s"}
    return [word for word in _joined_words(label) if word not in common]


def key_of(label: str) -> str:
    """A label's letters and digits, outside any brackets, for matching with a pattern."""
    return "".join(words_of(re.sub(r"[(\[].*?[)\]]", " ", label)))


def is_doubtful(label: str) -> bool:
    """Whether one word alone, as in "Mould release", speaks against a machine."""
    words = {word for word in words_of(label) if not word.isdigit()}
    unknown = words - _NEVER - _OTHER - _ID - _ABOUT
    return len(words & _NEVER) == 1 and bool(unknown) and not constraint_of(label)


def _joined_words(label: str) -> list[str]:
    return words_of(re.sub(r"(?i)(set|change)[ _-](?=up|over)", r"\1", label).replace("tUp", "tup"))


def mentions_total(label: str) -> bool:
    """Whether a label has a word for a sum in it, among others."""
    return bool(_TOTAL & set(words_of(label)))
