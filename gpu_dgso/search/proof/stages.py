"""A proof in progress: one tree after another, with rising cutoffs."""

from dataclasses import dataclass, replace

from gpu_dgso.backends.batches.subtrees import node_speed
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.proof.cover import Cover, ProvedBound, split_tree
from gpu_dgso.search.proof.cutoffs import CutoffSchedule, Stage
from gpu_dgso.search.proof.sampling import tree_size
from gpu_dgso.search.proof.tree import Tree


@dataclass(eq=False)
class Proof:
    """The tree is that of the schedule's current stage. Between stages its cover has no part."""

    schedule: CutoffSchedule
    tree: Tree

    @classmethod
    def towards(cls, context: SearchContext) -> "Proof":
        """Before the first stage."""
        schedule = CutoffSchedule.starting(context.lower_bound, goal_of(context))
        return cls(schedule, Tree.of(Cover.of_roots(0), context.jobs))

    @classmethod
    def in_one_stage(cls, context: SearchContext) -> "Proof":
        """The same, with the goal as its first cutoff."""
        goal = goal_of(context)
        return replace(cls.towards(context), schedule=CutoffSchedule.starting(goal - 1, goal))

    def is_within_reach(self, context: SearchContext, seconds: float, speed: float) -> bool:
        """Whether it should end within so many seconds, at so many nodes a second."""
        if self.schedule.nodes_to(goal_of(context)) <= seconds * speed:
            return True
        # The first stages grow fast, but a few jobs have only so many sets to remember.
        problem, jobs = context.problem, min(context.jobs, 100)
        ceiling = tuning.NODES_PER_SET_AND_JOB * jobs * 2**jobs
        return not problem.traits.is_plain and ceiling <= seconds * node_speed(problem)

    def plan(self, context: SearchContext, goal: int, nodes: float) -> None:
        """Have a stage in hand on the way to the bound `goal`, given time for so many nodes."""
        schedule = self.schedule
        if not len(self.tree.cover.parts):
            remembers = not context.problem.traits.is_two_sided
            trusted = tuning.REMEMBERED_GROWTH if remembers else tuning.TRUSTED_GROWTH
            schedule.next_cutoff(goal, nodes, trusted)
            self._begin(context)
        elif schedule.is_overdue(goal) and not self._is_worth_finishing(context, nodes):
            schedule.back_off(goal)
            self._begin(context)
        # What was finished under a higher cutoff holds for a lower one.
        schedule.current = Stage(min(schedule.current.cutoff, goal), schedule.current.nodes)

    def search(self, context: SearchContext, seconds: float) -> None:
        """One round of the stage in hand."""
        schedule = self.schedule
        if not self.tree.is_empty:  # A cluster's checkpoint may come just before `finish`.
            schedule.current = self.tree.search(context, schedule.current, seconds, schedule.stride)

    def finish(self, context: SearchContext) -> None:
        """Raise the bound, once the whole tree of the stage in hand has been searched."""
        context.take_proof(ProvedBound(self.schedule.current.cutoff, self.tree.cover))
        self.schedule.finish()
        self.tree = Tree.of(Cover.of_roots(0), context.jobs)

    def _begin(self, context: SearchContext) -> None:
        cutoff, cover, above = self.schedule.current.cutoff, Cover.of_roots(1), 0
        if context.certifies:
            cover, above = split_tree(context.backend.host, context.jobs, cutoff, context.check)
        self.tree, self.schedule.current = Tree.of(cover, context.jobs), Stage(cutoff, above)
        context.memory.begin_tree()

    def _is_worth_finishing(self, context: SearchContext, affordable: float) -> bool:
        """Growth from stage to stage can be far off, so much work is not dropped on its word."""
        cutoff, visited = self.schedule.current
        is_small = visited < tuning.WORTH_SAMPLING * node_speed(context.problem)
        if is_small or not context.problem.traits.is_plain:
            return False
        cpu, most = context.backend.host, min(tuning.OVERRUN * visited, visited + affordable)
        total = tree_size(cpu, context.jobs, cutoff, tuning.FINE_SAMPLE, most, context.check)
        if total <= most:
            self.schedule.expect(max(total, visited))
        return total <= most


def goal_of(context: SearchContext) -> int:
    """The bound that ends a proof: the best order's cost, or the search's `aim` if lower."""
    assert context.incumbent
    return int(min(context.incumbent.cost, context.aim))
