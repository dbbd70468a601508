"""Asking the worker for a refit or a comparison, and following it."""

from fastapi import Request, Response

from rankfill._app.api.context import CurrentContext
from rankfill._app.api.paging import CurrentPage, Serial
from rankfill._app.api.problems import responses
from rankfill._app.api.routing import new_router
from rankfill._app.api.schemas.jobs import Job, Jobs
from rankfill._app.errors import BusyError, ConflictError, NotFoundError
from rankfill._app.store import jobs
from rankfill._app.worker.requests import CompareRequest, RetrainRequest, submit

router = new_router("jobs", admin=True)

_NOT_QUEUED = responses(ConflictError, BusyError)


@router.post("/v1/admin/retrain", status_code=202, responses=_NOT_QUEUED)
def retrain(
    request: Request, response: Response, context: CurrentContext, body: RetrainRequest | None = None
) -> Job:
    """Queue a refit. A request identical to one that is still waiting gets that job. 409 with no ratings."""
    return _accepted(submit(context.database, body or RetrainRequest()), request, response)


@router.post("/v1/admin/compare", status_code=202, responses=_NOT_QUEUED)
def compare(
    request: Request, response: Response, context: CurrentContext, body: CompareRequest | None = None
) -> Job:
    """Queue a job that ranks algorithms on one validation split. It changes no model."""
    return _accepted(submit(context.database, body or CompareRequest()), request, response)


@router.get("/v1/admin/jobs")
def list_jobs(page: CurrentPage, context: CurrentContext) -> Jobs:
    """Newest first."""
    rows, cursor = page.cut(
        jobs.list_jobs(context.database, page.rows_to_read, page.after), lambda job: job.id
    )
    return Jobs(jobs=[Job.of(job) for job in rows], next_cursor=cursor)


@router.get("/v1/admin/jobs/{id}", responses=responses(NotFoundError))
def get_job(id: Serial, context: CurrentContext) -> Job:
    return Job.of(jobs.get_job(context.database, id))


@router.delete("/v1/admin/jobs/{id}", responses=responses(NotFoundError, ConflictError))
def cancel_job(id: Serial, context: CurrentContext) -> Job:
    """Once this answers, the job will store nothing. 409 if it has already succeeded or failed."""
    return Job.of(jobs.cancel_job(context.database, id))


def _accepted(job: jobs.Job, request: Request, response: Response) -> Job:
    response.headers["Location"] = f"{request.scope.get('root_path', '')}/v1/admin/jobs/{job.id}"
    return Job.of(job)
