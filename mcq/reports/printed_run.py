"""The run that users hold: the harness's record, which here learns to print."""

from mcq.harness.summarise.results import RunRecord
from mcq.reports.files import write_run
from mcq.reports.tables import terminal


class Run(RunRecord):
    """A finished run. It prints as its table.

    Attributes
    ----------
    axes
        The names of the design axes, in order.
    results
        The contents of ``results.csv``.
    values
        Call it for a fresh iterator over the raw replications.
    info
        The seed, versions, hardware and time, for ``run.json``.
    folder
        Where the run's files are.
    """

    def __repr__(self) -> str:
        return terminal(self)


def publish(record: RunRecord) -> Run:
    """Write a run's files."""
    run = Run(**vars(record))
    write_run(run)
    return run
