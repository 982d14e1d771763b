"""A loopback stand-in for FEMA's API and NOAA's folders. It serves the real sample files."""

import gzip
import json
import operator
import re
import threading
import zlib
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

EVENTS = "/noaa/swdi/stormevents/csvfiles/"
GHCN = "/noaa/ghcn/daily/"
DETAILS = "StormEvents_details-ftp_v1.0_d2017_c20170616.csv.gz"
LOCATIONS = "StormEvents_locations-ftp_v1.0_d2017_c20190516.csv.gz"
PAGE_LIMIT = 1000
# In the layout of ghcnd-stations.txt. NOAA's inventory lists the third, but has no file for it.
STATIONS = {
    "USW00094728": " 40.7789  -73.9692   42.7 NY",
    "USW00094789": " 40.6392  -73.7639    3.4 NY",
    "USC00300001": " 42.0000  -75.0000  300.0 NY",
    "RQW00011641": " 18.4325  -66.0108    2.7 PR",
    "VQW00011640": " 18.3331  -64.9667    6.1 VI",
    "CA001012010": " 48.7167 -123.5500    1.0 BC",
    "USW00000369": " 36.0000  -77.0000   10.0 NC",
}


def sample_files(real_data):
    """The content at each address. The .dly files are served in the layout of by_station."""
    files = {EVENTS + n: (real_data / "formats" / n).read_bytes() for n in (DETAILS, LOCATIONS)}
    names = (DETAILS, DETAILS.replace("c20170616", "c20170401"), LOCATIONS)
    files[EVENTS] = "".join(f'<a href="{name}">{name}</a>' for name in names).encode()
    files[GHCN + "ghcnd-stations.txt"] = "\n".join(map(" ".join, STATIONS.items())).encode()
    inventory = (f"{name} {place[:18]} PRCP 1950 2024" for name, place in STATIONS.items())
    files[GHCN + "ghcnd-inventory.txt"] = "\n".join(inventory).encode()
    for path in (real_data / "nyc/weather").iterdir():
        lines = [
            f"{line[:11]},{line[11:17]}{day:02d},{line[17:21]},{int(value)},,,W,"
            for line in path.read_text().splitlines()
            if line[11:15] == "2017"
            for day in range(1, 32)
            if (value := line[13 + 8 * day : 18 + 8 * day]) != "-9999"
        ]
        files[f"{GHCN}by_station/{path.stem}.csv.gz"] = gzip.compress("\n".join(lines).encode())
    return files


def sample_tables(real_data):
    """New York's claims and a few of its policy files, with the ids and areas of version 3."""
    parts = sorted((real_data / "nyc/policies").iterdir())
    policies = pd.concat(pd.read_parquet(part).head(300) for part in parts[70:85])
    policies = policies.rename(columns={"floodzone": "ratedfloodzone"})
    claims = pd.read_parquet(real_data / "nyc/claims.parquet").rename(columns=str.lower)
    claims = claims[claims["yearofloss"] >= 2016]
    return {
        name: table.assign(
            id=range(5, 5 + 3 * len(table), 3), censusgeoid=table["censustract"] + "1"
        )
        for name, table in {"NfipPolicies": policies, "NfipClaims": claims}.items()
    }


class Handler(BaseHTTPRequestHandler):
    """`server.faults` holds (text in the address, fault). Each is played once, in order."""

    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        asked = f"{address.path} {query.get('$filter', '')}"
        asked = f"counted {asked}" if "$count" in query else asked
        server.log.append((asked, self.headers.get("Range")))
        fault = next((pair for pair in server.faults if re.search(pair[0], asked)), None)
        if fault:
            server.faults.remove(fault)
            fault = fault[1]
        if isinstance(fault, tuple):
            return self.answer(*fault)
        if address.path.startswith("/fema/v3/"):
            return self.answer(200, self.page(address.path.split("/")[-1], query), cut=fault)
        if (body := server.files.get(address.path)) is None:
            return self.answer(404)
        headers = {"ETag": f'"{zlib.crc32(body)}"'}
        if self.headers.get("If-Range") != headers["ETag"]:
            return self.answer(200, body, headers, cut=fault)
        return self.answer(206, body[int(self.headers["Range"][6:-1]) :], headers, cut=fault)

    def page(self, entity, query):
        table = self.server.tables[entity]
        assert query["$orderby"] == "id"
        chosen = True
        for condition in query["$filter"].split(" and "):
            name, comparison, value = condition.split()
            column = table[name.lower()]
            sides = (column, int(value)) if name == "id" else (column.str[:10], value.strip("'"))
            chosen &= getattr(operator, comparison)(*sides)
        table = table[chosen]
        fields = query["$select"].split(",")
        page = table.head(min(PAGE_LIMIT, int(query["$top"])))[[name.lower() for name in fields]]
        rows = json.loads(page.set_axis(fields, axis=1).to_json(orient="records"))
        count = len(table) if "$count" in query else 0
        return json.dumps({"metadata": {"count": count}, entity: rows}).encode()

    def answer(self, status, body=b"", headers=None, cut=False):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if cut else body)

    def log_message(self, *_):
        pass


@contextmanager
def serve(files, tables):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.tables, server.faults, server.log = dict(files), tables, [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
