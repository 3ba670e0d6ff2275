"""From a label, or from what the user has typed, to a role and the reason for it."""

import re
import shlex
from functools import lru_cache
from typing import NamedTuple

from gpu_dgso.errors import InputError
from gpu_dgso.reading.cells.units import FOREIGN, is_rate, unit_of
from gpu_dgso.reading.roles import registry
from gpu_dgso.reading.roles.processes import may_be_process, names_process
from gpu_dgso.reading.roles.registry import DELAYS, FACTS, KINDS, OTHER, ROLES, Kind, Role
from gpu_dgso.reading.words import FILLER, ID, JOB, TIME, key_of, word_set, words_of

SURE, LIKELY, OPEN, GIVEN = "sure", "likely", "open", "given"
"""A likely verdict is asked about between two machines, and an open one anywhere."""
TEMPLATE = "`gpu-dgso template` writes a workbook that needs no flags"

_COMMON = TIME | JOB | FILLER | word_set("date dates by at datum fecha data run")
_LINKS = word_set("by before until after from between to")
_ONCE = word_set("initial first startup removal teardown")
_DELAY_WORDS = frozenset().union(*(role.words for role in DELAYS))


class Verdict(NamedTuple):
    """A part's role, and why it has it."""

    role: Role
    reason: str
    certainty: str = SURE
    matters: bool = True
    """Whether leaving the part out could change the answer."""
    guess: Role | None = None
    """For a part that is left out, the role to suggest."""
    kind: Kind | None = None
    title: str = ""
    """What to read in place of the part's own title, to find the machine that it is for."""

    @classmethod
    def of_kind(cls, kind: Kind, certainty: str = SURE) -> "Verdict":
        """Something that is no processing time."""
        return cls(OTHER, kind.reason, certainty, kind.matters, kind.guess, kind)

    @classmethod
    def unused(cls, label: str, reason: str) -> "Verdict":
        """For a column that no rule goes by, which matters unless its name shows otherwise."""
        own = verdict_of(label)
        return own if own and not own.matters else cls(OTHER, reason)

    @classmethod
    def harmless(cls, reason: str) -> "Verdict":
        """For a part that no plan depends on."""
        return cls(OTHER, reason, matters=False)


LEFT_OUT = Verdict(OTHER, "you left it out", GIVEN, matters=False)


def given_role(text: object) -> Verdict:
    """A role as typed: its name, or a set-up or changeover with its machine, as in "Saw setup"."""
    key = key_of(str(text))
    for role in ROLES:
        spellings = role.name, role.name.rstrip("s"), *role.aliases.split(), key_of(role.argument)
        if key and key in (*spellings, spellings[-1].rstrip("s")):
            own = Verdict(role, "you gave it", GIVEN, title=role.argument * (role in DELAYS))
            return LEFT_OUT if role is OTHER else own
    if (named := constraint_of(str(text))) is None:
        raise InputError(f"a role is one of {', '.join(r.name for r in ROLES)}; not {text!r}")
    return Verdict(named, "you gave it", GIVEN, title=str(text) * (named in DELAYS))


def flag(title: str, role: Role | str) -> str:
    """What to type to give a part a role."""
    text = f"{title}={role if isinstance(role, str) else role.name}"
    return "--role " + (shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"')


def question(what: str, title: str, *roles: Role | str) -> InputError:
    """A refusal, with the flags that settle it. The likeliest role comes first."""
    flags = [flag(title, role) for role in dict.fromkeys(roles)]
    return InputError(
        f"{what}; say what it is with {' or '.join(flags)}, or leave it out with "
        f"--ignore {title!r}. {TEMPLATE}"
    )


def constraint_of(label: str) -> Role | None:
    """The role that a label names for sure, unless that is `OTHER`."""
    verdict = verdict_of(label)
    return verdict.role if verdict and verdict.role is not OTHER else None


def symbol_of(label: str) -> Role | None:
    """The role whose bare symbol a label is. Only its neighbours tell whether that is meant."""
    is_bare = len(words_of(label)) == 1
    return next((role for role in FACTS if is_bare and key_of(label) in role.symbols), None)


def subject_of(label: str) -> list[str]:
    """The words that tell whose time or set-up a column holds."""
    common = _DELAY_WORDS | TIME | {"run", "min", "h", "s"}
    return [word for word in words_of(label) if word not in common]


@lru_cache(maxsize=4096)
def verdict_of(label: str) -> Verdict | None:
    """What a label says by itself. None if it says nothing against a machine."""
    words, is_foreign = words_of(label), unit_of(label) == FOREIGN
    for role in FACTS:
        if _names(role, words) and (not is_foreign or re.search(role.units, label)):
            return Verdict(role, "its name says so")
    kinds = [kind for kind in KINDS if kind.words.intersection(words)]
    if is_rate(label):
        # Dropping a machine's rate would drop the machine from the route.
        return Verdict.of_kind(registry.RATE, OPEN if names_process(label) else SURE)
    if is_foreign:
        is_money = registry.MONEY in kinds or re.search("(?i)[€$£¥]|eur|usd|gbp", label)
        return Verdict.of_kind(registry.MONEY if is_money else registry.MEASURE)
    for role in (role for role in reversed(DELAYS) if role.words.intersection(words)):
        if foreign := [kind for kind in kinds if kind in (registry.MONEY, registry.COUNT)]:
            return Verdict.of_kind(foreign[0])._replace(matters=True)
        if _ONCE.intersection(words):
            reason = (
                "it may come only before the first job or after a job, and there is no such rule"
            )
            return Verdict(OTHER, reason, OPEN, guess=role)
        return Verdict(role, "its name says so")
    if registry.FIRM_SIGNS.search(label):
        return Verdict(OTHER, "its name says that it is no time")
    return _by_some_words(words, kinds)


def _names(role: Role, words: list[str]) -> bool:
    if re.fullmatch(role.phrases, text := " ".join(words)):
        return True
    if re.fullmatch(r"(\w+) ?[ji]", text) and text[:-1].strip() in role.symbols:
        return True
    return bool(role.words.intersection(words)) and {*words} <= role.words | role.beside | _COMMON


def _by_some_words(words: list[str], kinds: list[Kind]) -> Verdict | None:
    """A label is about its last word: "Saw cost" is a cost, and "Weight check" a check."""
    roles = [role for role in FACTS if role.words.intersection(words)]
    known = [kind.words for kind in kinds] + [role.words for role in roles]
    telling = {word for word in words if any(word in own for own in known)}
    rest = [word for word in words if word not in telling | _COMMON | ID]
    if not telling:
        if _LINKS.intersection(words) and not any(map(may_be_process, words)):
            return Verdict(OTHER, "it is not named like a machine", OPEN, guess=registry.DUE)
        return None
    verdict = Verdict(OTHER, "its name says that it is no machine", guess=(*roles, None)[0])
    if kinds and (not roles or kinds[0] in (registry.EARLINESS, registry.MONEY, registry.RESULT)):
        verdict = Verdict.of_kind(kinds[0])
    is_lag, is_firm = registry.LAG in kinds, bool(registry.FIRM & telling)
    head = next(word for word in reversed(words) if word in telling or word in rest)
    if "to" in words and may_be_process(words[0]) and not is_lag and not is_firm:
        return None  # As in "Cut to length".
    if not rest or head in telling:
        doubtful = bool(rest) and (verdict.matters or is_firm)
        return verdict._replace(certainty=OPEN if is_lag else LIKELY if doubtful else SURE)
    if is_firm:
        return verdict._replace(certainty=LIKELY)
    is_named = may_be_process(head) and not _LINKS.intersection(words)
    is_numbered = (head.isdigit() or len(head) == 1) and not is_lag
    if is_named or is_numbered or verdict.kind in (registry.REMARK, registry.RESULT):
        return None
    reason = verdict.reason if is_lag else "it has a word in its name that no machine has"
    return verdict._replace(reason=reason, certainty=OPEN)
