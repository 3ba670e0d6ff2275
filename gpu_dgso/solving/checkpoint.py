"""Checkpoints: a NumPy .npz archive of plain arrays and one JSON header, with no pickle."""

import hashlib
import json
import zipfile
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from gpu_dgso.algorithms.hybrid_state import ISLAND
from gpu_dgso.backends.batches.ig import IG_STATE
from gpu_dgso.backends.batches.subtrees import SUBTREE_STATE
from gpu_dgso.errors import InputError
from gpu_dgso.model.history import with_all_columns
from gpu_dgso.problem.objective import MAKESPAN
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.context import Solution
from gpu_dgso.search.proof.cover import PART_STATE, UNKNOWN_CUTOFF, Cover, ProvedBound
from gpu_dgso.support.arrays import Array, as_table
from gpu_dgso.support.files import replacing
from gpu_dgso.support.limits import check_memory

FORMAT, VERSION = "gpu-dgso checkpoint", 7

# For each field of any algorithm's state, its key in the archive. The keys must never change.
_STATE_KEYS = {
    "costs": "state_makespans",
    "neighbours": "state_neighbours",
    "luciferin": "state_luciferin",
    "ranges": "state_ranges",
    "orders": "state_orders",
    "keys": "state_keys",
    "states": "state_marks",
    "done": "state_done",
    "blend": "state_blend",
    "stages": "state_rungs",
    "subtree_moves": "state_explorer_moves",
    "subtree_states": "state_explorer_marks",
    "subtree_parts": "state_subtree_parts",
    "part_paths": "state_part_paths",
    "part_states": "state_part_marks",
    "niche_orders": "state_niche_orders",
    "niche_costs": "state_niche_costs",
    "niche_visits": "state_niche_visits",
    "last_gains": "state_last_gains",
    "islands": "state_islands",
    "subtours": "state_subtours",
    "makespan_bound": "state_makespan_bound",
}
# Records are stored as tables, so the order of their fields must not change either.
_RECORDS = {
    "states": IG_STATE,
    "subtree_states": SUBTREE_STATE,
    "part_states": PART_STATE,
    "islands": ISLAND,
}
_SCHEDULE_PARTS = "ranks", "choices"
_ADVICE = "It was left untouched; to start afresh, delete it or name another file"


@dataclass(frozen=True)
class InterimPath:
    """The place of a checkpoint that only a long run writes, and only while it is unfinished."""

    path: Path

    def __fspath__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class IterationSnapshot:
    """A run between two iterations: all that its further course depends on."""

    iteration: int
    evaluations: int
    lower_bound: int
    best: Solution
    state: dict[str, Array]


@dataclass(frozen=True)
class Checkpoint:
    """A saved run."""

    identity: dict[str, Any]
    """What a run must share with this one to resume it."""
    seconds: float
    history: Array
    spare: Solution
    """The best order so far, which may come from an unfinished iteration."""
    bound: int
    """The same for the lower bound."""
    snapshot: IterationSnapshot | None
    proved: ProvedBound | None = None
    """What a certificate needs."""

    def save(self, path: Path) -> None:
        """Write the file atomically."""
        arrays = {"history": self.history, "spare": self.spare.order}
        header = {"format": FORMAT, "version": VERSION, "identity": self.identity}
        header |= {"seconds": self.seconds, "spare": self.spare.cost, "bound": self.bound}
        header |= {"boundary": None, "proved": self.proved and self.proved.bound}
        if self.proved:
            cover = self.proved.cover
            arrays |= {"proved_paths": cover.paths, "proved_marks": as_table(cover.parts)}
        solutions = {"spare": self.spare, "best": self.snapshot and self.snapshot.best}
        for (name, own), part in product(solutions.items(), _SCHEDULE_PARTS):
            if (array := getattr(own, part, None)) is not None:
                arrays[f"{name}_{part}"] = array
        if at := self.snapshot:
            header["boundary"] = [at.iteration, at.evaluations, at.lower_bound, at.best.cost]
            arrays["best"] = at.best.order
            arrays |= {_STATE_KEYS[name]: as_table(array) for name, array in at.state.items()}
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        with replacing(path) as file:
            np.savez(file, digest=_digest(arrays), **arrays)  # type: ignore[arg-type]

    def for_problem(self, problem: Problem) -> "Checkpoint":
        """The same run in other ticks, with its best order and history but no state or bound."""
        best = Solution(self.spare.order, problem.cost_of(self.spare.order))
        at = self.snapshot and replace(self.snapshot, lower_bound=0, best=best, state={})
        identity = self.identity | {"times": problem.fingerprint()}
        return replace(self, identity=identity, spare=best, bound=0, snapshot=at, proved=None)

    def check_identity(self, path: Path, wanted: dict[str, Any]) -> None:
        """Refuse to resume another instance, or other settings."""
        for name, value in wanted.items():
            if (saved := self.identity[name]) in (value, None):  # A cluster leaves one open.
                continue
            if name == "params":
                # A parameter that the checkpoint does not know was added since, and is no conflict.
                name = next((key for key in saved if saved[key] != value.get(key)), "")
                if not name:
                    continue
                saved, value = saved[name], value.get(name)
            fault = {"times": "belongs to another instance, or other constraints"}
            cause = fault.get(name, f"was made with {name} {saved}, not {value}")
            raise InputError(f"the checkpoint {path} {cause}. {_ADVICE}")


def read_checkpoint(path: Path) -> Checkpoint:
    """Read a checkpoint, refusing anything that is not exactly as it was written."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_memory(sum(entry.file_size for entry in archive.infolist()), f"reading {path}")
        with np.load(path, allow_pickle=False) as stored:
            arrays = {name: stored[name] for name in stored.files}
        header = json.loads(arrays["header"].tobytes())
        if header["format"] == FORMAT and header["version"] > VERSION:
            raise InputError(f"the checkpoint {path} needs a newer gpu-dgso. {_ADVICE}")
        # Kernels trust these arrays, so an edit must be caught as surely as a torn file.
        digest = arrays.pop("digest")
        intact = header["format"] == FORMAT and np.array_equal(digest, _digest(arrays))
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"cannot read the checkpoint {path}: {error.strerror}") from None
    except Exception:  # zipfile, NumPy and json each have several errors for damage.
        intact = False
    if not intact:
        raise InputError(f"{path} is damaged, or is not a gpu-dgso checkpoint. {_ADVICE}")
    snapshot = None
    if header["boundary"]:
        iteration, evaluations, lower_bound, cost = header["boundary"]
        state = {name: arrays[key] for name, key in _STATE_KEYS.items() if key in arrays}
        for name in _RECORDS.keys() & state.keys():
            state[name] = state[name].ravel().view(_RECORDS[name])
        if "state_plan" in arrays:
            # Version 1 kept these in one array, with a speed that hybrid now measures afresh.
            done, blend, _ = arrays["state_plan"]
            state |= {"done": np.array(int(done)), "blend": np.array(blend)}
        if "subtree_states" in state and "part_states" not in state:
            state |= _as_one_part(len(state["subtree_states"]))
        best = _solution(arrays, "best", cost)
        snapshot = IterationSnapshot(iteration, evaluations, lower_bound, best, state)
    spare = _solution(arrays, "spare", header["spare"])
    # Before version 3, only a boundary had a bound, and `hybrid` starts without a proof in hand.
    history, bound = with_all_columns(arrays["history"]), header.get("bound", 0)
    identity = {"objective": MAKESPAN} | header["identity"]
    proved = None
    if header.get("proved"):
        parts = arrays["proved_marks"].ravel().view(PART_STATE)
        proved = ProvedBound(header["proved"], Cover(arrays["proved_paths"], parts))
    return Checkpoint(identity, header["seconds"], history, spare, bound, snapshot, proved)


def _solution(arrays: dict[str, Array], name: str, cost: int) -> Solution:
    return Solution(arrays[name], cost, *(arrays.get(f"{name}_{own}") for own in _SCHEDULE_PARTS))


def _as_one_part(subtrees: int) -> dict[str, Array]:
    """Before version 5, a tree was not cut into parts."""
    cover = Cover.of_roots(min(1, subtrees), UNKNOWN_CUTOFF)
    parts = np.zeros(subtrees, np.int64)
    return {"subtree_parts": parts, "part_paths": cover.paths, "part_states": cover.parts}


def _digest(arrays: dict[str, Array]) -> Array:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {list(array.shape)}".encode())
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return np.frombuffer(digest.digest(), np.uint8)
