"""Asking the worker for a refit or a comparison, and following it."""

from fastapi import Request, Response

from ...errors import BusyError, ConflictError, NotFoundError
from ...store.jobs import queue
from ...worker.requests import CompareRequest, RetrainRequest, submit
from ..context import CurrentContext
from ..handling.declarations import writes
from ..handling.paging import CurrentPage, Serial
from ..handling.problems import responses
from ..handling.routing import new_router
from ..schemas.jobs import Job, Jobs

router = new_router("jobs", admin=True)

_NOT_QUEUED = responses(ConflictError, BusyError)


@router.post("/v1/admin/retrain", status_code=202, responses=_NOT_QUEUED)
@writes
def retrain(
    request: Request, response: Response, context: CurrentContext, body: RetrainRequest | None = None
) -> Job:
    """Queue a refit. A request identical to a waiting one gets that job. 409 with nothing to fit."""
    return _accepted(submit(context.database, body or RetrainRequest()), request, response)


@router.post("/v1/admin/compare", status_code=202, responses=_NOT_QUEUED)
@writes
def compare(
    request: Request, response: Response, context: CurrentContext, body: CompareRequest | None = None
) -> Job:
    """Queue a job that ranks algorithms on one validation split. It changes no model."""
    return _accepted(submit(context.database, body or CompareRequest()), request, response)


@router.get("/v1/admin/jobs")
def list_jobs(page: CurrentPage, context: CurrentContext) -> Jobs:
    """Newest first."""
    rows, cursor = page.cut(
        queue.list_jobs(context.database, page.rows_to_read, page.after), lambda job: job.id
    )
    return Jobs(jobs=[Job.of(job) for job in rows], next_cursor=cursor)


@router.get("/v1/admin/jobs/{id}", responses=responses(NotFoundError))
def get_job(id: Serial, context: CurrentContext) -> Job:
    return Job.of(queue.get_job(context.database, id))


@router.delete("/v1/admin/jobs/{id}", responses=responses(NotFoundError, ConflictError))
@writes
def cancel_job(id: Serial, context: CurrentContext) -> Job:
    """Once this answers, the job will store nothing. 409 if it has already succeeded or failed."""
    return Job.of(queue.cancel_job(context.database, id))


def _accepted(job: queue.StoredJob, request: Request, response: Response) -> Job:
    response.headers["Location"] = f"{request.scope.get('root_path', '')}/v1/admin/jobs/{job.id}"
    return Job.of(job)
