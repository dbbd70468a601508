"""A request's file, on disk: the raw body whatever its Content-Type says, or the one file of a form."""

from pathlib import Path

from fastapi import Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.concurrency import run_in_threadpool

from ...errors import InvalidInputError

_BLOCK_BYTES = 1 << 20


async def receive_file(request: Request, folder: Path) -> Path:
    body = folder / "body"
    with body.open("wb") as file:
        waiting = bytearray()
        async for piece in request.stream():
            waiting += piece
            if len(waiting) >= _BLOCK_BYTES:
                await run_in_threadpool(file.write, waiting)
                waiting.clear()
        file.write(waiting)
    media_type, parameters = parse_options_header(request.headers.get("content-type"))
    if media_type.lower() == b"multipart/form-data" and parameters.get(b"boundary"):
        return await run_in_threadpool(_file_in_form, body, parameters[b"boundary"])
    return body


def _file_in_form(body: Path, boundary: bytes) -> Path:
    target = body.with_name("upload")
    seen: set[str] = set()

    def begin_part() -> None:
        # To ignore a second part would be to ignore a dry_run that was sent as a field.
        if "part" in seen:
            raise InvalidInputError("A form must hold the file and nothing else. Put options in the query.")
        seen.add("part")

    with body.open("rb") as form, target.open("wb") as file:
        block = form.read(_BLOCK_BYTES)
        if not block.lstrip().startswith(b"--" + boundary):
            return body

        def write(data: bytes, start: int, end: int) -> None:
            file.write(data[start:end])

        try:
            parser = MultipartParser(
                boundary,
                {"on_part_begin": begin_part, "on_part_data": write, "on_end": lambda: seen.add("end")},
            )
            while block:
                parser.write(block)
                block = form.read(_BLOCK_BYTES)
        except FormParserError as error:
            raise InvalidInputError(
                f"The form is malformed ({error}). Send the file as the raw body."
            ) from error
    if "end" not in seen:
        raise InvalidInputError("The form is cut short. Nothing was stored.")
    body.unlink()
    return target
