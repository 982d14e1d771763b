"""Downloads that wait when asked to, try again after a fault, and go on from where they stopped."""

import json
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, TypeVar

import httpx

from zicore.errors import InputError
from zicore.files import replace_file
from zicore.progress import Progress

T = TypeVar("T")
Step = tuple[str, int, int | None]  # what `Progress` takes

ATTEMPTS = 6
BUSY_WAIT = 60
LONGEST_WAIT = 900
AGAIN = "Run the same command again: it goes on from where it stopped."


class NotFound(InputError):
    """The server has no such file."""


class KeepsFailing(InputError):
    """The server can be reached, but every attempt at a request failed."""


class _Fault(Exception):
    """A failure that may pass. `wait` is the pause that the server asked for, in seconds."""

    def __init__(self, cause: str, wait: float | None = None) -> None:
        super().__init__(cause)
        self.wait = wait


@dataclass(frozen=True)
class Downloader:
    """Requests through one client. Pauses are reported to `progress`, which can cancel them."""

    client: httpx.Client
    progress: Progress
    sleep: Callable[[float], None] = time.sleep

    def text(self, url: str) -> str:
        """A small page."""
        return self._retry(url, lambda: _checked(self.client.get(url)).text)

    def json(self, url: str, query: Mapping[str, str]) -> Any:
        """An answer in JSON. Anything else, such as a maintenance page, counts as a fault."""

        def attempt() -> Any:
            try:
                return _checked(self.client.get(url, params=query)).json()
            except (json.JSONDecodeError, UnicodeDecodeError) as error:
                raise _Fault("the answer is not JSON") from error

        return self._retry(url, attempt)

    def file(self, url: str, path: Path, step: Step | None = None) -> None:
        """Save a file unless it is there. It takes its name only when it is whole.

        Progress is in bytes, unless the file is one `step` of many.
        """
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._retry(url, lambda: self._continue(url, path, step))

    def _continue(self, url: str, path: Path, step: Step | None) -> None:
        part, version = (path.with_name(f".{path.name}.{end}") for end in ("part", "version"))
        # Offsets must count the file's own bytes, so ask for no compression in transit.
        headers = {"Accept-Encoding": "identity"}
        if part.exists() and version.exists() and (mark := version.read_text("utf-8")):
            # With If-Range, a file that changed meanwhile comes whole and is not spliced.
            headers |= {"Range": f"bytes={part.stat().st_size}-", "If-Range": mark}
        with self.client.stream("GET", url, headers=headers) as response:
            if response.status_code == httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE:
                part.unlink(missing_ok=True)
                raise _Fault("the part on disk does not fit the file", 0)
            _checked(response)
            resumed = response.status_code == httpx.codes.PARTIAL_CONTENT
            with part.open("ab" if resumed else "wb") as file:
                answer = response.headers
                version.write_text(answer.get("ETag") or answer.get("Last-Modified", ""), "utf-8")
                length = answer.get("Content-Length")
                total = file.tell() + int(length) if length else None
                # Some servers label a .gz file as compressed in transit: keep it packed.
                packed = path.suffix == ".gz"
                for chunk in response.iter_raw() if packed else response.iter_bytes():
                    file.write(chunk)
                    self.progress(*step or (f"Downloading {path.name}", file.tell(), total))
        with part.open("rb") as file:
            opening = file.read(2)
        if opening != b"\x1f\x8b" if packed else opening.startswith(b"<"):
            part.unlink()
            raise _Fault("the answer is not the file, but perhaps a sign-in or maintenance page")
        replace_file(part, path)
        version.unlink()

    def _retry(self, url: str, attempt: Callable[[], T]) -> T:
        host = httpx.URL(url).host
        failures = 0
        while True:
            failures += 1
            try:
                return attempt()
            except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
                if failures >= ATTEMPTS // 2:
                    raise InputError(
                        f"Cannot reach {host} ({error}). This machine may be offline, or need a "
                        f"proxy (set HTTPS_PROXY). {AGAIN}"
                    ) from error
                wait = None
            except (_Fault, httpx.RequestError) as error:
                wait = error.wait if isinstance(error, _Fault) else None
                if wait is not None and wait > LONGEST_WAIT:
                    raise InputError(
                        f"{host} asks for a pause of {wait / 60:.0f} minutes. Wait. {AGAIN}"
                    ) from error
                if failures >= ATTEMPTS:
                    raise KeepsFailing(
                        f"{url} failed {failures} times, last with: {error}. Wait a while. {AGAIN}"
                    ) from error
            seconds = 2**failures if wait is None else math.ceil(wait)
            for waited in range(seconds):
                self.progress(f"Waiting {seconds} s to ask {host} again", waited, seconds)
                self.sleep(1)


def _checked(response: httpx.Response) -> httpx.Response:
    if response.is_success:
        return response
    status = f"{response.status_code} {response.reason_phrase}"
    url = response.url.copy_with(query=None)
    if response.status_code == httpx.codes.TOO_MANY_REQUESTS:
        raise _Fault(status, _asked_wait(response, BUSY_WAIT))
    if response.is_server_error or response.status_code == httpx.codes.REQUEST_TIMEOUT:
        raise _Fault(status, _asked_wait(response, None))
    by_hand = "Download the data in a browser and pass the files to zicore build."
    if response.status_code == httpx.codes.NOT_FOUND:
        raise NotFound(f"{url} answers {status}: the publisher may have moved it. {by_hand}")
    raise InputError(f"{url} refused the request ({status}). {by_hand}")


def _asked_wait(response: httpx.Response, default: float | None) -> float | None:
    """Retry-After is a number of seconds or a date."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    try:
        return max(0.0, (parsedate_to_datetime(asked) - datetime.now(UTC)).total_seconds())
    except (TypeError, ValueError):
        return default
