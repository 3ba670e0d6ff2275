"""The words of a label, and the nouns that all kinds of label share."""

import re
import unicodedata

from gpu_dgso.reading.cells.units import narrow, without_per


def word_set(text: str) -> frozenset[str]:
    """Words that stand between blanks."""
    return frozenset(text.split())


JOB = word_set(
    """job jobs jobid jobno jobname task tasks order orders part parts product item sku lot
    batch article workpiece workorder wo model auftrag auftragsnummer teil artikel produkt
    werkstuck tache commande piece produit travail trabajo tarea pedido orden pieza producto
    tarefa ordem peca produto lavoro ordine commessa zadanie zlecenie czesc czesci wyrob
    taak opdracht siparis задание заказ деталь работа изделие 工件 作业 订单 任务 产品 零件
    工单 ジョブ 製品 작업"""
)
ID = word_set(
    """id ids no nr num number index idx row code key name names label lp nummer numero nom
    nombre nome nazwa numer kod codigo naam bezeichnung unnamed номер название 序号 编号
    名称 番号 번호"""
)
MACHINE = word_set(
    """machine machines machineid mach stage stages station workstation workcenter workcentre
    resource processor maschine arbeitsplatz maquina macchina maszyna stanowisko makine etapa etape
    stufe станок машина 机器 设备 机床 工位 機械 기계"""
)
STEP = word_set(
    """step operation op seq sequence position process route routing arbeitsgang schritt
    operacja operacion operacao operazione операция 工序 工程 공정"""
)
TIME = word_set(
    """time times duration durations processing proc processingtime ptime pt minutes hours
    seconds zeit dauer bearbeitungszeit stuckzeit duree temps tiempo duracion tempo duracao durata
    czas tijd sure время длительность 时间 加工时间 工时 時間 시간"""
)
FILLER = word_set(
    "of the de du la per in on and s h d min mins sec hr hrs day days value all grand"
)


def words_of(label: str) -> list[str]:
    """Lower-case words and numbers, without accents, "per piece" or anything in brackets."""
    bare = re.sub(r"(?<=\S)\s*[(\[].*[)\]]", "", narrow(label[:200]))
    bare = re.sub(r"(?i)\b(set|change|work)[ _-]?(ups?|overs?|cent(?:er|re))", _as_one_word, bare)
    spaced = without_per(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare))
    spaced = re.sub(r"(?i)(set|change)[ _-](?=up|over)", r"\1", spaced)
    letters = unicodedata.normalize("NFKD", spaced.casefold().replace("ł", "l"))
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return re.findall(r"\d+|[^\W\d_]+", plain)


def key_of(label: str) -> str:
    """A label's letters and digits, outside any brackets, for matching with a pattern."""
    return "".join(words_of(re.sub(r"[(\[].*?[)\]]", " ", label)))


def _as_one_word(match: re.Match[str]) -> str:
    return match[1] + match[2].lower()
