"""Every role that a column, row, key or sheet can have, each with all the evidence for it.

To add a constraint, add a `Role` here. If it has one number for each job, nothing else in the
reader needs to know of it.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from gpu_dgso.reading.words import word_set
from gpu_dgso.support.arrays import Array

NUMBERS, DATES, TEXT = "numbers", "dates", "text"
"""What the cells of a part can hold."""


@dataclass(frozen=True, eq=False)
class Role:
    """What a part of a file is for."""

    name: str
    """As `--role` takes it and `show` prints it."""
    argument: str = ""
    """That of `Instance` which it fills."""
    aliases: str = ""
    """Other spellings for `--role`, without blanks."""
    words: frozenset[str] = frozenset()
    """A label names the role if it has one of these, and beside it only common words,"""
    beside: frozenset[str] = frozenset()
    """or these."""
    phrases: str = "(?!)"
    """It does so too if all its words fit this pattern."""
    symbols: frozenset[str] = frozenset()
    """The field's. They count with the index j or i, and alone unless machines are named so too."""
    is_time: bool = True
    """Whether its numbers are in the unit of the times."""
    units: str = "(?!)"
    """A pattern for the labels in another kind of unit that can still have this role."""
    cells: tuple[str, ...] = (NUMBERS,)
    blank: float | None = None
    """For a role with a number for each job: what an empty cell means."""
    doubt: Callable[[Array, Array], str | None] = lambda values, times: None
    """What is odd about its values, given the processing times."""


def _odd_due_dates(dues: Array, times: Array) -> str | None:
    given, totals = dues < math.inf, times.sum(axis=1)
    if given.sum() > 2 and (dues > 0).all() and (4 * dues[given] < totals[given]).all():
        return "each is a small part of its job's own time, so it may count days or weeks"
    if given.sum() > 2 and dues.min() > 100 * totals.sum():
        return "each is far later than all the work takes, so it may be a date written as a number"
    return None


MACHINE = Role("machine", aliases="machines machinetime stage")
TIME = Role("time", aliases="times duration processingtime")
"""In a wide table this is a machine. In a long one, `MACHINE` names the machine that it is on."""
STEP = Role("step", aliases="operation sequence")
NAME = Role("name", aliases="names job jobs id", cells=(TEXT, NUMBERS))
OTHER = Role("other", aliases="ignore none", cells=(TEXT, NUMBERS, DATES))
DUE = Role(
    "due",
    "due_dates",
    words=word_set(
        """due duedate duedates deadline deadlines delivery promised fallig falligkeit
        falligkeitsdatum termin liefertermin lieferdatum echeance livraison vencimiento entrega
        plazo prazo scadenza consegna срок 交货期 交期 納期 납기"""
    ),
    beside=word_set("customer requested required promise target for am bis"),
    phrases=r"(need(ed)?|required?|want(ed)?|ship|deliver|d[ie]spatch|finish(ed)?|end|completed?|done"
    r"|ready) (by|before)( date| time)?|(need|required?|requested|promise|ship(ping)?|d[ie]spatch"
    r"|target|commit(ted)?) date|date (needed|required)"
    r"|latest (finish|end|completion)( date| time)?",
    symbols=word_set("d dd"),
    cells=(NUMBERS, DATES),
    blank=math.inf,
    doubt=_odd_due_dates,
)
RELEASE = Role(
    "release",
    "release_dates",
    words=word_set(
        """release releases released releasedate releasedates arrival arrives ready available
        freigabe"""
    ),
    beside=word_set("from material materials to start"),
    phrases=r"(earliest|fruhester)( start| begin| beginn)?( date| time)?|(start )?not before"
    r"|start (after|from)|verfugbar ab",
    symbols=word_set("r rd"),
    cells=(NUMBERS, DATES),
    blank=0,
)
WEIGHT = Role(
    "weight",
    "weights",
    words=word_set("weight weights penalty importance"),
    beside=word_set("tardiness lateness late priority factor"),
    symbols=word_set("w"),
    is_time=False,
    units=r"(?i)[€$£¥%]|eur|usd|gbp|per |/",
    blank=1,
)
QUANTITY = Role(
    "quantity",
    words=word_set(
        """quantity quantities qty pcs pieces units count amount menge stuckzahl anzahl losgrosse
        quantite cantidad quantidade quantita ilosc aantal количество 数量"""
    ),
    beside=word_set("ordered required planned no number"),
    phrases=r"(batch|lot|order|run) sizes?|(no|number) of (parts|items)|demand",
    symbols=word_set("q"),
    is_time=False,
    units=".",
)
FAMILY = Role(
    "family",
    "families",
    words=word_set("family families colour color type group category familie farbe"),
    beside=word_set("setup changeover"),
    cells=(TEXT, NUMBERS),
)
SETUP = Role(
    "setup",
    "setups",
    words=word_set("setup setups rustzeit rusten reglage preparacion"),
    symbols=word_set("s st su"),
)
CHANGEOVERS = Role(
    "changeovers", "changeovers", words=word_set("changeover changeovers ssd sdst przezbrojenie")
)

PARALLEL_MACHINES = Role("parallel", aliases="parallelmachines machinesperstage")
"""A sheet that lists the machines of each stage, or a list of their numbers."""
SHIFTS = Role(
    "shifts", words=word_set("calendar shift shifts availability avail kalender schichten")
)
CLOSED = Role(
    "closed",
    words=word_set(
        """closed closures downtime downtimes holiday holidays maintenance breaks breakdown
        breakdowns outage outages shutdowns feiertage wartung"""
    ),
)

FACTS = DUE, RELEASE, WEIGHT, QUANTITY, FAMILY
"""Those with one value for each job."""
DELAYS = SETUP, CHANGEOVERS
"""Their labels may name a machine too. Files mix the two words, so the shape decides."""
ROLES = MACHINE, TIME, *DELAYS, *FACTS, PARALLEL_MACHINES, SHIFTS, CLOSED, NAME, STEP, OTHER


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of `OTHER`: something that is no processing time."""

    reason: str
    words: frozenset[str]
    matters: bool = True
    """Whether a plan could be wrong without it."""
    of_machines: bool = False
    """Whether a table may have a row of it, with a value for each machine."""
    guess: Role | None = None
    """The role that its owner may have meant."""


MONEY = Kind(
    "it is money, and no time",
    word_set(
        """cost costs price prices profit revenue margin eur euro euros usd gbp wage fee fees kosten
        preis cout prix costo precio koszt"""
    ),
    matters=False,
    of_machines=True,
)
MEASURE = Kind(
    "it is a measure, and no time",
    word_set(
        """length width height depth thickness diameter dia area volume mass size temperature temp
        pressure energy power distance distances gewicht lange breite poids peso waga"""
    ),
    matters=False,
)
RATE = Kind(
    "it is a rate, and no time",
    word_set(
        """rate rates speed throughput efficiency yield oee scrap utilisation utilization pph uph
        rpm takt"""
    ),
    of_machines=True,
)
COUNT = Kind(
    "it counts something, and is no time",
    word_set(
        """operators workers staff crew people labour labor cavities pallets boxes stock capacity
        factory plant"""
    ),
    of_machines=True,
)
PRIORITY = Kind(
    "only weights set some jobs above others, and more weight counts for more",
    word_set(
        """priority prio rank urgency urgent score points prioritat priorite prioridad prioridade
        priorytet приоритет"""
    ),
    guess=WEIGHT,
)
EARLINESS = Kind("no objective counts earliness", word_set("earliness holding"))
DATE = Kind(
    "it is a date, but neither a due date nor a release date by its name",
    word_set(
        "date dates datum fecha start end created needed required target eta week year month kw"
    ),
    guess=DUE,
)
CALENDAR = Kind(
    "only sheets like the template's Shifts and Downtime are read as a calendar",
    SHIFTS.words | CLOSED.words,
    of_machines=True,
)
REMARK = Kind(
    "it is a remark",
    word_set(
        """customer client note notes comment comments remarks description status version revision
        kunde bemerkung cliente klient"""
    ),
    matters=False,
)
RESULT = Kind(
    "it is the result of a plan",
    word_set(
        """tardiness lateness late makespan cmax completion slack leaves lb ub bound lower upper
        optimum optimal best seed"""
    ),
    matters=False,
)
LAG = Kind(
    "it may be a delay, which holds no machine",
    word_set(
        """transport transportation transfer transit travel move buffer conveyor wait waiting queue
        queuing lag lags delay idle lead handling liegezeit wartezeit transportzeit attente
        espera"""
    ),
    of_machines=True,
)
"""There is no rule for these, and as a machine one would make jobs queue. So it is asked about."""
KINDS = EARLINESS, LAG, MONEY, RATE, MEASURE, PRIORITY, CALENDAR, COUNT, DATE, RESULT, REMARK

FIRM = word_set(
    """due duedate duedates deadline deadlines release releasedate priority prio date quantity qty
    tardiness lateness makespan cmax fallig falligkeit falligkeitsdatum termin liefertermin datum
    prioritat menge echeance priorite quantite fecha vencimiento entrega plazo prioridad cantidad
    prazo prioridade quantidade scadenza consegna priorytet ilosc срок приоритет количество"""
)
"""These speak against a machine wherever they stand in a label. "Weight check" may be one."""
FIRM_SIGNS = re.compile("交货|交期|截止|日期|优先|数量|权重|备注|客户|納期|납기")
"""The same, for scripts that put no spaces between words."""
