"""Downloading the four inputs of a build for one state and period."""

import json
import os
import re
import shlex
import shutil
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import httpx

from zicore.errors import InputError
from zicore.fetching import openfema
from zicore.fetching.download import Downloader, NotFound
from zicore.files import cache_folder, replace_file, write_atomically
from zicore.findings import Finding
from zicore.labels import listed
from zicore.linking.storm_events import state_code
from zicore.progress import Progress, silent

FEMA_URL = "https://www.fema.gov/api/open"
NOAA_URL = "https://www.ncei.noaa.gov/pub/data"
PARTS = ("events", "policies", "claims", "weather")
STATIONS = "ghcnd-stations.txt"
RECORD = "fetch.json"
# A station's id begins with its country, and each territory has a code of its own.
_TERRITORIES = {"PR": "RQ", "VI": "VQ", "GU": "GQ", "AS": "AQ", "MP": "CQ"}
_YEAR_FILE = r"StormEvents_(details|locations)-ftp_v1\.0_d(\d{4})_c\d{8}\.csv\.gz"


@dataclass(frozen=True)
class Fetched:
    """A folder that holds all the inputs, and the day on which its download began."""

    folder: Path
    state: str
    start: date
    end: date
    accessed: date
    findings: tuple[Finding, ...]

    @property
    def build_command(self) -> str:
        """The command that links these files, quoted for the user's shell."""
        arguments = ["zicore", "build", str(self.folder / "set")]
        for part in PARTS:
            arguments += [f"--{part}", str(self.folder / part)]
        arguments += ["--stations", str(self.folder / STATIONS), "--state", self.state]
        arguments += ["--start", str(self.start), "--end", str(self.end)]
        return subprocess.list2cmdline(arguments) if os.name == "nt" else shlex.join(arguments)


def fetch(
    folder: Path,
    *,
    state: str,
    start: date,
    end: date,
    fema_url: str | None = None,
    noaa_url: str | None = None,
    progress: Progress = silent,
    sleep: Callable[[float], None] = time.sleep,
) -> Fetched:
    """Download what `folder` still lacks. The addresses can be those of a mirror."""
    state = state_code(state)
    if start > end:
        raise InputError(f"The period starts on {start}, after it ends on {end}. Swap the dates.")
    fema, noaa = _address(fema_url or FEMA_URL), _address(noaa_url or NOAA_URL)
    timeout = httpx.Timeout(120, connect=15)
    try:
        accessed = _reserve(folder, {"state": state, "start": str(start), "end": str(end)})
        with httpx.Client(follow_redirects=True, timeout=timeout) as client:
            web = Downloader(client, progress, sleep)
            years = range(start.year, end.year + 1)
            _complete(folder / "events", partial(_fetch_events, web, noaa, years))
            for query in openfema.queries(state, start, end):
                _complete(folder / query.part, partial(openfema.fetch_pages, web, fema, query))
            stations = _choose_stations(web, noaa, state, years, folder)
            _complete(folder / "weather", partial(_fetch_weather, web, noaa, stations))
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename or folder}: {error.strerror}. Make room, or choose a "
            "folder you can write to."
        ) from error
    return Fetched(folder, state, start, end, accessed, _gaps(folder, years, stations))


def _address(text: str) -> str:
    if not re.fullmatch(r"https?://[\w.\-\[\]:]+(/\S*)?", text):
        raise InputError(f"'{text}' is not a web address. Begin it with https://.")
    return text.rstrip("/")


def _reserve(folder: Path, request: dict[str, str]) -> date:
    """Mark the folder as this request's, so that two downloads are never mixed."""
    record = folder / RECORD
    if not record.exists():
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder} already holds other files. Choose a new or empty folder.")
        content = request | {"accessed": str(date.today()), "notice": openfema.NOTICE}
        write_atomically(record, json.dumps(content, indent=2).encode())
    try:
        earlier = json.loads(record.read_bytes())
        asked = {key: earlier[key] for key in request}
        accessed = date.fromisoformat(earlier["accessed"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{record} is damaged. Choose a new folder.") from error
    if asked != request:
        raise InputError(
            f"{folder} holds a download of {asked['state']} from {asked['start']} to "
            f"{asked['end']}. Ask for the same to go on with it, or choose a new folder."
        )
    return accessed


def _complete(folder: Path, download: Callable[[Path], None]) -> None:
    """Download a missing folder. It takes its name only when whole, so no build reads a part."""
    if not folder.exists():
        draft = folder.with_name(f".{folder.name}.part")
        draft.mkdir(exist_ok=True)
        download(draft)
        replace_file(draft, folder)


def _fetch_events(web: Downloader, noaa: str, years: range, folder: Path) -> None:
    base = f"{noaa}/swdi/stormevents/csvfiles"
    # A name ends in its day of issue, so the last in sorted order is the newest.
    files = sorted(re.finditer(_YEAR_FILE, web.text(f"{base}/")), key=lambda match: match[0])
    newest = {(match[1], int(match[2])): match[0] for match in files}
    if absent := [year for year in years if ("details", year) not in newest]:
        raise InputError(
            f"{base}/ lists no Storm Events details for {listed(absent)}. They appear some months "
            "late: choose a period that it covers, and a new folder."
        )
    for stale in folder.iterdir():
        stale.unlink()
    for (_, year), name in newest.items():
        if year in years:
            # A name stands for one content and covers every state, so all downloads share it.
            cached = cache_folder() / "downloads" / name
            web.file(f"{base}/{name}", cached)
            shutil.copyfile(cached, folder / name)


def _choose_stations(
    web: Downloader, noaa: str, state: str, years: range, folder: Path
) -> list[str]:
    """The state's stations that measured rain or wind in some year of the period."""
    lines = {}
    for name in (STATIONS, "ghcnd-inventory.txt"):
        web.file(f"{noaa}/ghcn/daily/{name}", folder / name)
        lines[name] = (folder / name).read_text("utf-8", "replace").splitlines()
    country = _TERRITORIES.get(state)
    inside = {
        line[:11]
        for line in lines[STATIONS]
        if line[:2] == country
        or (line[38:40] == state and line[:2] in ("US", *_TERRITORIES.values()))
    }
    chosen = {
        line[:11]
        for line in lines["ghcnd-inventory.txt"]
        if line[:11] in inside
        and re.fullmatch(r"[A-Z]{2}\w{9} .{19}(PRCP|WSF2) \d{4} \d{4}\s*", line)
        and int(line[36:40]) <= years[-1]
        and int(line[41:45]) >= years[0]
    }
    if not chosen:
        raise InputError(
            f"NOAA's inventory has no station in {state} with rain or wind in the period. "
            "Pass weather files of your own to zicore build."
        )
    return sorted(chosen)


def _fetch_weather(web: Downloader, noaa: str, stations: list[str], folder: Path) -> None:
    absent = 0
    for done, name in enumerate(f"{station}.csv.gz" for station in stations):
        step = ("Downloading weather stations", done, len(stations))
        try:
            web.file(f"{noaa}/ghcn/daily/by_station/{name}", folder / name, step)
        except NotFound:
            absent += 1
            if absent == len(stations):
                raise


def _gaps(folder: Path, years: range, stations: list[str]) -> tuple[Finding, ...]:
    findings = []
    for part in PARTS:
        if (folder / part / openfema.UNFILTERED).exists():
            message = (
                f"FEMA's filter by date kept failing, so {part}/ holds the state's rows of all "
                "years. The build applies the dates, and gives the same set."
            )
            findings.append(Finding("date_filter_dropped", message, "note"))
    if absent := [year for year in years if not any(folder.glob(f"events/*locations*_d{year}_*"))]:
        message = (
            f"NOAA lists no locations file for {listed(absent)}, so those windows will rest on the "
            "begin and end points of events."
        )
        findings.append(Finding("no_locations_file", message, "note"))
    if lost := [name for name in stations if not (folder / "weather" / f"{name}.csv.gz").exists()]:
        message = (
            f"NOAA has no file for {len(lost):,} of the {len(stations):,} stations in its "
            f"inventory ({listed(lost)}). The build will use the others."
        )
        findings.append(Finding("station_files_missing", message))
    return tuple(findings)
