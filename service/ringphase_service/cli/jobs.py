"""`ringphase jobs`: a running service's jobs, through the client."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from ringphase_service.cli.options import CaFile, Labels, Phi
from ringphase_service.cli.terminal import exit_for, printable, progress_bar, show_row, show_summary

if TYPE_CHECKING:
    from ringphase_api import Client, JobSummary, Result, SynthesisResult
    from ringphase_service.formats.result import AnyResult
    from ringphase_service.formats.upload import Upload

app = typer.Typer(rich_markup_mode=None)

RETRY_FOR_S = 5  # someone is watching; waiting for a job keeps the client's own, longer time
LOCAL = "http://127.0.0.1:8000"
Url = Annotated[
    str | None,
    Option(help=f"The service. Its key comes from RINGPHASE_KEY.  [default: {LOCAL}]", envvar="RINGPHASE_URL"),
]
JobId = Annotated[str, Argument(metavar="ID")]


def connect(url: str | None, ca_file: Path | None, **options: Any) -> "Client":
    from ringphase import InputError
    from ringphase_api import Client

    try:
        return Client(url or LOCAL, ca_file=ca_file, **options)
    except OSError as error:
        raise InputError("--ca-file", f"cannot load {ca_file}: {error.strerror}") from error


def _client(context: typer.Context, url: str | None, ca_file: Path | None, **options: Any) -> "Client":
    """The flags may stand before the subcommand or after it."""
    before = context.obj
    return context.with_resource(connect(url or before["url"], ca_file or before["ca_file"], **options))


def await_result(client: "Client", job: "JobSummary | str") -> "Result | SynthesisResult":
    with progress_bar() as show:
        return client.result(job, lambda status: show(status.progress.stage, status.progress.fraction))


def files_of(uploads: "list[Upload]", *roles: str) -> dict[str, Any]:
    """As the client's arguments, which are in the plural for a role that takes several files."""
    found: dict[str, Any] = {}
    for role in roles:
        files = [(upload.name, upload.data) for upload in uploads if upload.role == role]
        found |= {f"{role}s": files} if role.endswith("pattern") else {role: next(iter(files), None)}
    return found


def solve_on_service(url: str, ca_file: Path | None, submit: "Callable[[Client], JobSummary]") -> "AnyResult":
    from ringphase_service.formats.result import load_result

    with connect(url, ca_file) as client:
        queued = submit(client)
        show_row("job", queued.id)
        return load_result(await_result(client, queued).to_npz())


def _line(job: "JobSummary") -> str:
    state = f"running {job.progress.fraction:.0%}" if job.state == "running" else job.verdict or job.state
    state += f", {job.decision}" * bool(job.decision)
    labels = "".join(f"  {name}={value}" for name, value in job.labels.items())
    return printable(f"{job.id}  {job.created_at.astimezone():%Y-%m-%d %H:%M}  {state:<12} {job.title}{labels}")


@app.callback(invoke_without_command=True)
def list_jobs(
    context: typer.Context,
    url: Url = None,
    ca_file: CaFile = None,
    state: Annotated[str | None, Option(help="queued, running, succeeded, failed or cancelled.")] = None,
    verdict: Annotated[str | None, Option(help="solved, ambiguous, poor_fit, met, infeasible or not_met.")] = None,
    decision: Annotated[str | None, Option(help="pass, fail or inconclusive.")] = None,
    label: Labels = None,
    batch: str | None = None,
    limit: Annotated[int, Option(min=1)] = 20,
    as_json: Annotated[bool, Option("--json", help="One JSON document a line.")] = False,
) -> None:
    """List a service's jobs, newest first; or show, fetch, cancel or delete one."""
    context.obj = {"url": url, "ca_file": ca_file}
    if context.invoked_subcommand:
        return
    from ringphase_service.cli.flags import labels

    filters: dict[str, Any] = {
        "state": state,
        "verdict": verdict,
        "decision": decision,
        "labels": labels(label),
        "batch": batch,
    }
    for job in islice(_client(context, url, ca_file, retry_for_s=RETRY_FOR_S).jobs(**filters), limit):
        print(job.model_dump_json() if as_json else _line(job))


@app.command()
def show(context: typer.Context, job_id: JobId, url: Url = None, ca_file: CaFile = None) -> None:
    """A job's state, and its verdict if it has one."""
    status = _client(context, url, ca_file, retry_for_s=RETRY_FOR_S).status(job_id)
    print(_line(status))
    if note := status.error or status.progress.note:
        show_row("error" if status.error else "note", note)
    if status.report:
        show_summary(status.report)


@app.command()
def fetch(
    context: typer.Context,
    job_id: JobId,
    out: Annotated[Path, Option(help="Its ending chooses the format, such as .npz, .csv or .html.")],
    phi: Phi = None,
    url: Url = None,
    ca_file: CaFile = None,
) -> None:
    """Wait for a job, and save its result."""
    from ringphase_service.cli.flags import angles
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.views.downloads import FORMATS

    check_output("--out", out, [f".{kind}" for kind in FORMATS])
    client = _client(context, url, ca_file)
    report = await_result(client, job_id).report
    write_output("--out", out, client.download(job_id, out.suffix.lower()[1:], phi_deg=angles("--phi", phi)))
    show_summary(report)
    raise exit_for(report)


@app.command()
def cancel(context: typer.Context, job_id: JobId, url: Url = None, ca_file: CaFile = None) -> None:
    """Take a job out of the queue, or stop its solve."""
    print(_line(_client(context, url, ca_file, retry_for_s=RETRY_FOR_S).cancel(job_id)))


@app.command()
def delete(context: typer.Context, job_id: JobId, url: Url = None, ca_file: CaFile = None) -> None:
    """Remove a job, with its files."""
    _client(context, url, ca_file, retry_for_s=RETRY_FOR_S).delete(job_id)
