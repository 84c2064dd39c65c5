"""Running a campaign: each day's jobs, then the missing master stations, then the missing users."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wad.evaluate.campaign.cluster import connected
from wad.evaluate.campaign.jobs import Job, jobs_of_day
from wad.evaluate.campaign.plan import Campaign
from wad.evaluate.campaign.tasks import Failure, attempt, run_listeners, run_master
from wad.evaluate.campaign.totals import Totals
from wad.evaluate.results import layout
from wad.evaluate.results.staging import publish, staging
from wad_core.errors import InputError
from wad_core.progress import Progress, silent

if TYPE_CHECKING:
    from distributed import Client

_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """campaign.json, and how many results of master stations and users were computed or found saved."""

    summary: layout.Summary
    computed: int
    reused: int


def run_campaign(
    campaign: Campaign,
    out: Path | str,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    report: bool = True,
    progress: Progress = silent,
) -> Outcome:
    """Run what `out` does not yet hold, then write the table, the totals and the report."""
    out = Path(out).resolve()
    with staging(out) as scratch, staging(out) as stage:
        with connected(scheduler, workers) as client:
            work = _Work(client, campaign, out, scratch)
            work.run(progress)
        totals = Totals(campaign, out, stage)
        for day, jobs in sorted(work.jobs.items()):
            if isinstance(jobs, Failure):
                totals.fail(day, jobs.cause)
            else:
                totals.add(jobs, work.causes)
        if not totals.any_result:
            raise InputError("No day gave a result. The first, {day}: {cause}".format(**totals.failures[0]))
        summary = totals.write()
        publish(stage, out)
    for when, cause in dict.fromkeys((failure["day"], failure["cause"]) for failure in totals.failures):
        _LOG.warning(f"{when} failed: {cause}")
    if report:
        from wad.evaluate.report import write_report  # plotting takes a second to import

        write_report(out, progress=progress)
    return Outcome(summary, len(work.submitted - work.causes.keys()), len(work.found))


class _Work:
    """Submits each task as soon as what it needs is saved. Tasks that two configurations share run once."""

    def __init__(self, client: "Client", campaign: Campaign, out: Path, scratch: Path) -> None:
        from distributed import as_completed

        self._client = client
        self._campaign = campaign
        self._places = (out, scratch)
        self._finishing = as_completed(loop=client.loop)  # type: ignore[no-untyped-call]
        self._then: dict[str, Callable[[Any], None]] = {}  # by the key of each open task
        self.jobs: dict[date, list[Job] | Failure] = {}
        self.causes: dict[str, str] = {}  # this and the next two go by the results' folders
        self.submitted: set[str] = set()
        self.found: set[str] = set()

    def run(self, progress: Progress) -> None:
        progress("Campaign", 0.0)
        for day in self._campaign.days:
            self._submit(partial(self._planned, day), 0, jobs_of_day, self._campaign, day, self._places[0])
        for done, future in enumerate(self._finishing, 1):
            self._then.pop(str(future.key))(_result(future))
            future.release()
            unplanned = len(self._campaign.days) - len(self.jobs)
            progress("Campaign", done / (done + 2 * len(self._then) + 4 * unplanned))

    def _submit(
        self, then: Callable[[Any], None], priority: int, task: Callable[..., Any], *arguments: Any
    ) -> None:
        # Bound beforehand, as dask would take dataclasses among the arguments apart.
        work = partial(attempt, task, *arguments)
        future = self._client.submit(work, pure=False, priority=priority)
        self._then[str(future.key)] = then
        self._finishing.add(future)  # type: ignore[no-untyped-call]

    def _planned(self, day: date, jobs: list[Job] | Failure) -> None:
        self.jobs[day] = jobs
        sharing: dict[str, list[Job]] = {}
        for job in [] if isinstance(jobs, Failure) else jobs:
            sharing.setdefault(job.master_folder, []).append(job)
        for folder, same in sharing.items():
            if self._missing([folder]):
                self._submit(partial(self._mastered, same), 1, run_master, same[0], *self._places)
            else:
                self._mastered(same, None)

    def _mastered(self, jobs: list[Job], failure: Failure | None) -> None:
        self._note([jobs[0].master_folder], failure)
        for job in [] if failure else jobs:
            missing = self._missing(list(job.users))
            size = self._campaign.users_per_task
            for batch in (missing[first : first + size] for first in range(0, len(missing), size)):
                self._submit(partial(self._note, batch), 2, run_listeners, job.of_users(batch), *self._places)

    def _note(self, folders: list[str], failure: Failure | None) -> None:
        if failure:
            self.causes |= dict.fromkeys(folders, failure.cause)

    def _missing(self, folders: list[str]) -> list[str]:
        """Those that are neither saved nor on their way; the caller submits them."""
        new = [folder for folder in folders if folder not in self.submitted]
        self.found.update(folder for folder in new if (self._places[0] / folder).is_dir())
        missing = [folder for folder in new if folder not in self.found]
        self.submitted.update(missing)
        return missing


def _result(future: Any) -> Any:
    from distributed import KilledWorker

    if future.cancelled():
        raise InputError("The scheduler was lost. Finished tasks are saved: run the same command to resume.")
    try:
        return future.result()
    except KilledWorker:
        return Failure("every worker that took the task died. Give the workers more memory.")
    except ImportError as error:
        raise InputError(
            f"The cluster cannot run wad ({error}). Install the same wad on all of it."
        ) from None
