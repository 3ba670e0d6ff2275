"""The command that checks a certificate."""

from pathlib import Path
from typing import Annotated

import typer

from gpu_dgso.cli import options
from gpu_dgso.cli.options import flag
from gpu_dgso.cli.terminal import show_lines


def verify(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A file that `solve --certificate` wrote.")
    ],
    sample: Annotated[
        float | None, flag("SHARE", "Search only this share of the subtrees, such as 0.05.")
    ] = None,
    threads: options.Threads = None,
    progress: options.ShowProgress = None,
) -> None:
    """Check the certificate of a lower bound.

    A certificate divides all job orders into subtrees. This command checks that none is missing,
    and searches each again with code that the solver does not use. That takes about six times as
    long as the proof did. A random sample is quicker, but it is only evidence. The exit status is
    2 if the certificate does not hold.
    """
    from gpu_dgso.certificates import verification

    found = verification.verify(file, sample, threads=threads, progress=options.wants_bar(progress))
    lines = [("Instance", found.instance or "not a bundled one; the file has its times")]
    lines += [("Makespan", str(found.makespan))] * (found.makespan is not None)
    lines += [("Lower bound", str(found.bound))]
    if found.subtrees:
        replayed = f"{found.replayed_subtrees:,} subtrees, with {found.replayed_nodes:,} nodes"
        lines += [("Cover", f"complete: {found.subtrees:,} subtrees, with {found.nodes:,} nodes")]
        lines += [("Replayed", replayed)]
    if found.replayed_subtrees < found.subtrees:
        verdict = "the sample holds; only a replay of all subtrees proves the bound"
    elif found.makespan == found.bound:
        verdict = "verified: the order is optimal"
    else:
        verdict = "verified: no order is below the bound"
    show_lines([*lines, ("Verdict", verdict)], width=13)
