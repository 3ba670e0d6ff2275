"""The islands of one search, and the orders that pass between them."""

from collections import deque
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpu_dgso.algorithms.hybrid_state import ISLAND, PER_MEMBER, PER_NICHE, HybridState
from gpu_dgso.search import tuning
from gpu_dgso.search.context import Solution
from gpu_dgso.support.arrays import Ints, Orders


class _Migrant(NamedTuple):
    number: int
    home: str
    solution: Solution


class Islands:
    """Each is a whole swarm with its niches, and stays with its worker for as long as that does."""

    def __init__(self, merged: HybridState | None = None) -> None:
        saved = [] if merged is None else _parted(merged)
        self._states = {f"saved {number}": state for number, state in enumerate(saved)}
        self._migrants = deque[_Migrant](maxlen=4 * tuning.MIGRANTS)
        self._count, self._seen = 0, dict[str, int]()

    def __len__(self) -> int:
        return len(self._states)

    def of(self, worker: str, present: Collection[str]) -> HybridState | None:
        """A new worker takes over the best island that has none, or else starts its own."""
        if worker not in self._states:
            free = [name for name in self._states if name not in present]
            if not free:
                return None
            best = min(free, key=lambda name: self._states[name].costs.min())
            self._states[worker] = self._states.pop(best)
        return self._states[worker]

    def has_searched(self, worker: str) -> bool:
        """Whether the worker has an island that is past its start."""
        return worker in self._states and bool(self._states[worker].done)

    def migrants_to(self, worker: str, best: Solution) -> tuple[Orders, Ints]:
        """The best order, and the best new niches of other islands since this one's last turn."""
        seen, self._seen[worker] = self._seen.get(worker, 0), self._count
        new = [own.solution for own in self._migrants if own.number > seen and own.home != worker]
        chosen = [best, *sorted(new, key=lambda each: each.cost)[: tuning.MIGRANTS]]
        return np.stack([each.order for each in chosen]), np.array([each.cost for each in chosen])

    def take_back(self, worker: str, state: HybridState, sent: Orders | None) -> None:
        """Keep an island as its turn has left it. `sent` are the migrants that it was given."""
        old = self._states.get(worker)
        known = [*([] if old is None else old.niche_orders), *([] if sent is None else sent)]
        keys, self._states[worker] = {order.tobytes() for order in known}, state
        new = [n for n, order in enumerate(state.niche_orders) if order.tobytes() not in keys]
        for niche in new[: tuning.MIGRANTS]:
            self._count += 1
            solution = Solution(state.niche_orders[niche], int(state.niche_costs[niche]))
            self._migrants.append(_Migrant(self._count, worker, solution))

    def merged(self) -> HybridState:
        """All as one swarm, which one machine can go on with. The best island comes first."""
        states = sorted(self._states.values(), key=lambda state: state.costs.min())
        states = [state.filled() for state in states]
        rows = [(len(s.costs), len(s.niche_costs), s.done, *s.last_gains) for s in states]
        names = *PER_MEMBER, *PER_NICHE
        arrays = {name: np.concatenate([getattr(s, name) for s in states]) for name in names}
        return replace(states[0], islands=np.array(rows, ISLAND), **arrays)


def _parted(merged: HybridState) -> list[HybridState]:
    """The islands that were merged, or one machine's swarm, without the proof."""
    merged, states, first_member, first_niche = merged.filled(), [], 0, 0
    whole = len(merged.costs), len(merged.niche_costs), merged.done, *merged.last_gains
    for members, niches, done, *gains in merged.islands.tolist() or [whole]:
        own = {name: getattr(merged, name)[first_member:][:members] for name in PER_MEMBER}
        own |= {name: getattr(merged, name)[first_niche:][:niches] for name in PER_NICHE}
        own |= {"done": np.array(done), "last_gains": np.array(gains), "blend": merged.blend}
        states.append(HybridState(**own, subtours=merged.subtours))
        first_member, first_niche = first_member + members, first_niche + niches
    return states
