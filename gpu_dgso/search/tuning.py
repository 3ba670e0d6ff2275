"""The searches' tuning constants. Users set none of them, and the guides have fitted ones besides.

Work is counted in the children that a beam scores. A run is *counted* if it has an iteration limit,
and must then repeat; otherwise it is *timed*, and goes by the clock.
"""

from typing import NamedTuple


class Pacing(NamedTuple):
    """How long the iterations of a timed run last. The first operator that takes time decides."""

    least_seconds: float  # The host needs milliseconds between searches, while threads wait.
    growth: float  # An iteration also lasts at least this share of the time so far.
    last_share: float  # The last ones get this share of the time left.
    least_share: float  # Each operator keeps this share, to be noticed when it starts to pay.


# Sharing out the time
MANY_BEAMS = Pacing(0.2, 0, 1.15, 0.02)  # Budgets go partly unspent, and the clock stops the rest.
FEW_BEAMS = Pacing(0.01, 0.3, 0.7, 0.2)  # Width pays, and a beam that is cut short gives nothing.
LEAST_ITERATIONS = 5  # A short run gets shorter iterations, so as to have this many.
FIRST_WORK = 9000  # A search's work in the first iteration, for each job.
LAST_GROWTH = 200  # Counted work grows with the root of the iteration's number, up to this one.
BEAM_LNS_WEIGHT, ELITE_LNS_WEIGHT, IG_WEIGHT = 9.0, 1.5, 1.0  # The operators' first shares.
UNEARNED_GAIN = 2.0  # Ticks credited to all, which bring those shares back once none gains.
CREDITED_PER_THREAD = 3  # The searches whose gains count. No default on a CPU has more.
GAIN_MEMORY = 0.7  # The weight that an iteration's gains and seconds keep in the next.
COUNTED_POPULATION = 8  # The default of `hybrid` in a counted run.

# Constructions
ENUMERATED_JOBS = 8  # With so few, evaluating every order is quicker than a search, and a proof.
GENERIC_COST = 4  # An order takes about so many times as long to evaluate as under no rules.
DATE_BLENDS = 12  # The sorts between that by date and that by weight for time.
BATCHED_RULES = 2  # So many of the best sorts are also grouped by family, or held to the releases.
BLOCK_GROWTH = 1.3  # The factor between the sizes of the blocks that are grouped.
CYCLE_STARTS = 16  # A cycle of families is tried from so many of them.
DISPATCH_PACES = (1.0, 1.15, 1.5)  # A job holds the shop up for so many times its busiest time.
PLAIN_NEH_SHARE, GENERIC_NEH_SHARE = 0.9, 0.3  # NEH is given up if it needs more of the time.
COUNTED_NEH_NANOSECONDS = 3e9  # In a counted run, generic NEH is left out if it would take longer.
INITIAL_BEAMS_SHARE = 0.2  # The first beam with each guide: their share of a timed run,
INITIAL_BEAMS_CELLS = 2e10  # and their work times the machines in a counted one.

# Bidirectional beams
LEAST_WIDTH = 16  # A narrower beam would leave vector lanes empty, and take about as long.
BEAMS_AT_ONCE = 4  # No beam is so wide that fewer than this many would fit in the memory.
BLENDS = (0.5, 0.0, 1.0, 0.25, 0.75)  # The paths guides that are tried first.
COEFFICIENT_NOISE, BLEND_NOISE = 0.17, 0.15  # Standard deviations of a guide's variations.
MOST_GUIDES, MOST_GUIDE_JOBS = 64, 2**16  # An iteration's variations, and their jobs in all.
WHOLE_BEAMS = 2.0  # A search's budget holds at least this many beams of the largest size.
LONGEST_SHARE = 0.15  # The share of the segments that are as long as they can be,
SHORTEST_SEGMENT = 0.2  # and the share of that length which the others exceed, in either beam.
EDGE_SHIFT = 0.4  # How far a partition's edges move at most, in parts.
FIRST_WIDTH, WIDTH_GROWTH, LAST_WIDENING = 32, 1.6, 60  # `beam`: its width, factor and last step.
BEAM_TIME_SHARE = 0.8  # An iteration of `beam` takes this share of the time left at most.

# Following a leader
COUNTED_FOLLOWERS = 16  # In a counted run, at most so many members share the swarm's beam work.
BLOCKS_PER_BEAM = 8  # In a timed run, so many of a GPU's blocks share one such beam.
ADOPTION = 0.7  # The chance that a beam starts from its leader's order, if that is better.
RIVALS = 2  # A leader gives way to the best of this many others, if that is better.
POSITION_BIAS = (0.2, 0.8)  # Its range, in standard deviations of the times.
ELITE_ADOPTION = 0.5  # The chance that a forward beam or a tour starts from its leader's order.
PATH_SHARE = (0.2, 0.8)  # How far the move "path" goes towards the leader.

# Niches. A step is a tenth of the mean time, or of what such a delay adds to a sum.
MOST_NICHES, MOST_NICHE_JOBS = 128, 2**16  # The niches that are remembered, and their jobs in all.
NICHE_RADIUS = 0.1  # As a share of the largest decision range.
NICHE_TEMPERATURE = 1.9  # In steps: a niche that is so much worse gets 1/e of the visits,
NICHE_DEPTH = 7  # and one that is worse by so many times that is forgotten.
SELECTION_PRESSURE = 3  # How closely the roulette keeps to those shares.
PICKING_GROUPS = 16  # The roulette counts the visits so many times in a round.
FIRST_FOLLOWING, LEAST_FOLLOWING = 3, 0.1  # Following's unearned claim: at first, and an iteration.
ROUNDS = (8, 32)  # The range of an exploring iteration's rounds,
LEAST_VISIT = 2  # each with at least so many times the first iteration's work.
KICK_SLACK = 2.4  # The steps that a visit's first beam run may lose.
KICK_WORK = 0.7  # That run's share of the visit's work,
REPAIR_WORK, REPAIRS = (0.02, 0.2), 32  # and the range of shares for each of so many later runs.

# Forward beams
WHOLE_RUN_SHARE = 0.5  # The share of the iterations in which each search makes one long run.
MOST_FORWARD_RUNS = 16  # In the others it reorders up to so many short segments,
SHORT_RUN_JOBS, SHORT_RUN_WIDTH = 50, 64  # if it can afford so many runs of this size.
BIASED_SHARE = 0.5  # The share of the runs that favour the order that they start from,
BIAS_SPAN = 8  # by charging a job for up to so many positions that it moves.
LOCAL_SEARCH_SHARE = 0.15  # The share of a run's time that goes to iterated greedy after it,
LOCAL_SEARCH_REMOVED = 2  # which takes out so many jobs.
FIT_PARTNERS = 256  # The guide judges a job's fit against so many others,
FIT_NEIGHBOURS = 0.04  # of which this share are its likely neighbours.

# Forward beams on a GPU beside the CPU
BLOCKS_PER_FORWARD_BEAM = 32  # Width pays even more here than for the plain makespan.
FIRST_CORES = 4  # Until it has been timed, one such beam is taken to have this many cores' speed.
LEAST_GPU_SECONDS = 0.03  # A shorter iteration is over before a GPU is through a run's levels.
GPU_RUN_SHARE = 0.9  # The share of an iteration that the runs are planned to take.
GPU_LOCAL_SEARCH = 0.3  # The best get the local search of a run of this share of an iteration.

# No-wait tours
AUCTION_SHARE = 0.5  # After this share of the time, the assignment is refined no further.
FORBIDDEN_FACTOR = 32  # A changeover counts as at most so many times any shorter one, or any job.
CANDIDATES = 10  # The successors that a move tries for each job.
TOUR_WORK_PER_SECOND = 4e7  # A second of the local search counts as this much work.
TOUR_TEMPERATURE = 0.15  # In the mean reduced cost of the edge to a job's third choice.
FEW_CITIES, MOST_PROOF_CITIES, MOST_PROOF_EDGES = 12, 2000, 200_000  # The range of HiGHS's proofs.
LEAST_ROUND_SECONDS, EDGE_SECONDS = 0.005, 5e-7  # A round's time: at least, and per edge and job.
FRACTIONAL_SHARE = 0.05  # Its program with fractions takes about this share of that.
USUAL_ROUNDS = (30, 6)  # `hybrid` goes on if there is time for so many such, or whole ones.
SHORT_ROUND_SECONDS, LONGEST_SHORT_ROUND = 0.7, 2.5  # As expected and at most, for one on a thread.
ROUND_SLOWING = 4  # After a round that has run out of time, so many times as long is expected.

# The shortest makespan among the best orders
TIE_PROOF_JOBS = 20  # With more jobs, branch and bound's share falls with their square.
TIE_WORK, TIE_BEAM_SHARE = 9000, 0.5  # A search's first work for each job; the share of beams.
TIE_HEEDLESS_SHARE = 0.15  # The share that go by the makespan alone, though due dates are in reach.
COUNTED_TIE_SEARCHES = 2  # They run side by side. A timed run has one on each thread.

# Annealing in flexible shops. Temperatures are in mean times, or what such a delay adds to a sum.
LONG_COOLINGS = Pacing(0.01, 5.0, 0.98, 0.2)  # One slow cooling gains more than several quick ones.
ANNEALING_WORK_PER_SECOND = 4e7  # A second of it counts as this much work.
COOLING_STEPS = 40  # No cooling is longer than so many steps, times the square of the jobs.
COOLING_LEVELS, SHORTEST_LEVEL = 16, 0.003  # Its temperatures, and the least seconds at each.
ORDER_SHARE = 0.6  # With parallel machines, its share for whole jobs. Single operations follow.
ORDER_TEMPERATURES = (0.2, 0.025)  # The first and the last: for whole jobs,
IDENTICAL_TEMPERATURES = (0.045, 0.01)  # for those under a makespan on identical machines,
OPERATION_TEMPERATURES = (0.004, 0.0005)  # and for single operations.
SUM_COOLING = 0.6  # The factor on these for a sum.
OPERATION_MOVES = 180  # Of 256 moves in that second phase, those that change one operation.
FEW_OPERATION_MOVES = 40  # The same in the first phase, if it starts from changed operations.
SHORTENING_SHARE = 0.2  # The time for a shorter makespan, if most jobs are on time.
JUSTIFICATION_TEMPERATURES = (0.22, 0.025)  # The same phase for a makespan on identical machines,
JUSTIFICATION_ROUNDS = 8  # with so many rounds at each stage.
NEARLY_CRITICAL, CRITICAL_PENALTY = 0.3, 0.12  # Its margin, and a critical operation's penalty.

# Two objectives at once
EXTREME_SHARE = 0.2  # The share of the time for each objective alone.
CAPPED_SEARCHES, CAPPED_SECONDS = (
    200,
    1e-3,
)  # The rest has so many searches at most, of this per job.
TIGHT_CAP_SHARE = 0.25  # The share of those that may lose nothing in the other objective.

# Moving batches
BATCH_WEIGHT, LEAST_BATCH_SHARE = 0.25, 0.03  # Its first weight, as above, and its least share.
BATCH_CELLS, BATCH_MOVES = 2**24, (16, 256)  # A round's moves: their cells in all, and their range.
WORK_PER_BATCH_JOB = 3  # Trying a move takes as long as so much work, for each job.
JOINING_SHARE, PARTIAL_SHARE = 0.5, 0.5  # Moves to a batch of the same family, and of a part only.

# Iterated greedy
IG_CELLS_PER_ITERATION = 2**21  # What a search of `ig` sweeps: some 10 ms on one CPU core.
IG_ITERATIONS_PER_BUDGET = 100  # A limit on evaluations lasts for at least about so many.
SWEEP_OVERHEAD, CELL_NANOSECONDS = 400, 4  # A sweep's other costs in cells, and a cell's time.
CELLS_PER_WORK = 0.13  # A unit of work takes as long as this many cells, for each machine.
LONGEST_SWEEP_NANOSECONDS = 5e7  # Longer ones would keep `hybrid` from stopping on time.
SUM_TEMPERATURE = 2  # A sum has deeper local optima, so `hybrid` raises the temperature so much.
STRAGGLER_SHARE = 0.25  # A search of `ig` that does less of the fastest one's work starts anew.

# Branch and bound
PROOF_SHARE = 0.03  # Its share of `hybrid`'s time,
FORWARD_PROOF_JOBS = 25  # which for a forward tree falls with the square of the jobs from here on.
REACH, COUNTED_REACH = 0.9, 20  # A proof is in reach if it fits this much time left, or iterations.
PROOF_TURNS = 9  # In a timed run, it then gets up to this many times what the searches get.
PROOF_SECONDS = 0.1  # An iteration that only proves. It is as much as a stop can lose.
ROUND_SECONDS = 0.05  # Between rounds the host shares the tree out again, and a GPU waits.
SHORTEST_ROUND = 1 / 32  # Rounds shrink down to this share while there are too few subtrees.
COUNTED_ROUND_SECONDS, COUNTED_LEAST_SECONDS = 0.005, 2e-5  # A counted round, at most and least.
SUBTREES_PER_MEMBER, MOST_SUBTREES = 8, 4096  # In a counted run, each glowworm is a nominal core.
STAGE_GROWTH, LEAST_STAGE_GROWTH = 3.0, 2.0  # A stage's nodes against the last one's.
TRUSTED_GROWTH = 500  # A forecast is trusted over this much growth, to skip to the last stage.
REMEMBERED_GROWTH = 6  # The same with a memory, in which each stage leaves good prefixes behind.
QUICKENING = 1.3  # Growth tends to quicken, by about this factor in its logarithm.
OVERRUN, CHEAP_NODES = 10, 2000  # A stage is given up at this × its forecast + so many nodes.
WORTH_SAMPLING = 1.0  # After so many seconds of a core, a sample decides whether to give one up.
MOST_GENERIC_PROOF_JOBS, LEAST_NODE_SPEED = 2000, 500  # Beyond these, a run could stop late.
NODES_PER_SET_AND_JOB = 2  # A shop with any rule is expected to have a tree of at most so many.
PROOF_MEMORY_SHARE = 0.5  # The share of `memory_mb` for remembered prefixes.
FEW_NODES = 2  # Added to each count, which may be 0.
LAST_STAGE_SHARE = 0.7  # The share of the nodes to come that a last stage is planned for.
FIRST_STEPS, FINEST_STEPS = 16, 8192  # The first and the least step: parts of the gap and the cost.

# The size of a tree, and its parts in a certificate
FINE_SAMPLE, ROUGH_SAMPLE = 16000, 300  # The nodes of a level: for a forecast, and to choose parts.
MOST_SAMPLED_JOBS = 2**21  # The same times the jobs.
PROMISE_POWER = 0.7  # How much the siblings of a node and of its ancestors raise its chance.
LEAST_REST = 0.4  # A tree that outgrows its sample has this share of the later nodes left.
COUNTLESS_NODES = 1e30  # A sample stops here: no machine will ever finish such a tree.
PARTS_PER_ROOT = 1 / 8  # A tree has so many parts, times the square root of its nodes,
LEAST_PARTS, MOST_PARTS, MOST_PART_JOBS = 32, 2**16, 2**22  # within these limits.

# On a cluster
SHORTEST_TASK, LONGEST_TASK = 0.1, 2.0  # In seconds. A worker waits some 20 ms between two tasks.
TASKS_PER_SECOND = 40  # In all, at 10 ms of the scheduler each. With more workers they last longer.
TURN_SHARE, LEASE_SHARE = 0.1, 0.3  # Their lengths, as shares of the run or proof so far.
MIGRANTS = 6  # The niches that an island sends and gets in a turn, besides the best order.
EXACT_SEARCH_SHARE = 0.05  # Of the first second of `exact`. It falls with the root of the time.
CLIENT_SECONDS = 0.02  # The client searches each tree for so long before it gives out leases,
LEAST_LEASE = 4  # and until it has so many subtrees for each.
