"""Counties as people give them: FIPS codes that lost a zero, or names with or without a state."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection
from functools import cache

import numpy as np
import pandas as pd

from zicore.errors import InputError
from zicore.findings import Finding
from zicore.labels import in_quotes
from zicore.tables.values import BLANKS, describe_rows, distinct, id_key, relabel

_KIND = re.compile(r" (county|co|parish|city and borough|borough|census area|municipio)$")


def parse_counties(
    county: pd.Series,
    where: str,
    *,
    state: pd.Series | None = None,
    nearby: Callable[[], Collection[str]] = tuple,
) -> tuple[pd.Series, list[Finding]]:
    """Five-digit FIPS codes, as categories.

    A name that several states have needs `state`, or a state after a comma, unless just one of
    its counties is among the FIPS codes that `nearby` gives, or in their states.
    """
    codes, text = distinct(county)
    labels = [(label, "") for label in text]
    if state is not None and not text.str.fullmatch(r"\d{5}").all():
        state_codes, states = distinct(state)
        names, states = [*text, ""], [*states, ""]
        codes, pairs = pd.factorize((codes + 1) * np.int64(len(states)) + state_codes + 1)
        labels = [(names[p // len(states) - 1], states[p % len(states) - 1]) for p in pairs]
    found = [_candidates(*label) for label in labels]
    if any(len(options) > 1 for options in found):
        near = set(nearby())
        near_states = {fips[:2] for fips in near}
        found = [
            [f for f in options if f in near]
            or [f for f in options if f[:2] in near_states]
            or options
            for options in found
        ]

    def described(marked: list[bool]) -> str:
        shown = (", ".join(filter(None, pair)) for pair, m in zip(labels, marked, strict=True) if m)
        return (
            f"{in_quotes(shown, 20)}, in {describe_rows(county, np.array([*marked, False])[codes])}"
        )

    if any(marked := [not options for options in found]):
        raise InputError(
            f"Column '{county.name}' of {where} names no US county with {described(marked)}. "
            "Check the spelling and the state, or give five-digit FIPS codes. For areas that are "
            "not US counties, name the column region."
        )
    if any(marked := [len(options) > 1 for options in found]):
        raise InputError(
            f"Column '{county.name}' of {where} could mean more than one county by "
            f"{described(marked)}. Add a state column, or give five-digit FIPS codes."
        )
    fips = [options[0] for options in found]
    findings = []
    if any(marked := [bool(code) and code not in _known() for code in fips]):
        message = (
            f"Column '{county.name}' of {where} has codes of no known county: {described(marked)}. "
            "They are kept as given, but cannot be mapped. Check them against the Census list."
        )
        findings.append(Finding("unknown_counties", message))
    return relabel(codes, pd.Series(fips, dtype="str"), county), findings


def _candidates(label: str, state: str) -> list[str]:
    """The codes that a label could mean. A blank gives [""]."""
    key = id_key(label)
    if key in BLANKS:
        return [""]
    if re.fullmatch(r"[0-9]{4,5}", key):
        return [key.zfill(5)]
    if not state and (named := re.fullmatch(r"(.+?) ?(?:, ?|\()([^,()]+)\)?", key)):
        key, state = named[1], named[2]
    elif not state and _plain(key) not in _names() and key[-3:-2] == " ":
        key, state = key[:-3], key[-2:]
    prefix = _states().get(id_key(state)) if state else ""
    if prefix is None:
        return []
    if re.fullmatch(r"[0-9]{1,3}", key):
        return [prefix + key.zfill(3)] if prefix else []
    for name in (_plain(key), _plain(key, bare=True)):
        if options := [fips for fips in _names().get(name, ()) if fips.startswith(prefix)]:
            return options
    return []


def _plain(name: str, *, bare: bool = False) -> str:
    """A name without accents, punctuation or spaces, so that De Kalb is DeKalb."""
    name = unicodedata.normalize("NFKD", name.lower()).replace(".", "")
    name = re.sub(r"\bsaint(e?) ", r"st\1 ", name)
    name = _KIND.sub("", name) if bare else re.sub(r" co$", " county", name)
    return re.sub("[^a-z]", "", name)


@cache
def _table() -> pd.DataFrame:
    from zicore.geography.boundaries import county_table

    return county_table()


@cache
def _known() -> frozenset[str]:
    return frozenset(_table()["fips"].tolist())


@cache
def _names() -> dict[str, list[str]]:
    index = defaultdict(list)
    for fips, name in zip(_table()["fips"], _table()["name"], strict=True):
        short = name.removesuffix(" city")
        for key in {_plain(name), _plain(short, bare=True)}:
            index[key].append(fips)
    return dict(index)


@cache
def _states() -> dict[str, str]:
    states = _table().drop_duplicates("state")
    return {
        id_key(name): row.fips[:2]
        for row in states.itertuples()
        for name in (row.state, row.state_name, row.fips[:2])
    }
