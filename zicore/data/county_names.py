"""The counties that a label could mean, however it is shortened or punctuated."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from zicore.geography.county_codes import FORMER_COUNTIES, UNDRAWN
from zicore.tables.values import BLANKS, id_key

_SHORT_FORMS = {
    **{"ft": "fort", "mt": "mount", "saint": "st", "sainte": "st", "ste": "st", "pr": "prince"},
    **{"n": "north", "no": "north", "s": "south", "so": "south", "e": "east", "w": "west"},
    **{"ne": "northeast", "nw": "northwest", "se": "southeast", "sw": "southwest"},
}
_KINDS = {
    **dict.fromkeys(("city and borough", "borough", "boro", "bor"), "borough"),
    **dict.fromkeys(("independent city", "ind city", "city of", "city"), "city"),
    **dict.fromkeys(("city and county of", "county of", "county", "cnty", "cnt", "co"), "county"),
    **dict.fromkeys(("parish of", "parish", "par", "psh"), "parish"),
    **{kind: kind for kind in ("census area", "municipio", "municipality", "planning region")},
    "island": "island",
    "cty": "city or county",
}
_ALSO_CALLED = {
    "11001": "Washington DC",
    "36047": "Brooklyn",
    "36061": "Manhattan",
    "36085": "Staten Island",
}
_CODE = r"\D*(\d\d?)[-,. ]?(\d{3})\D*"  # as in 48201, 1001, "48,201" and "48201 - Harris"
_LONGEST_STATE = 4  # words


def candidates(label: str, state: str = "") -> list[str]:
    """The codes that a label could mean, in a state if one is given. A blank gives [""].

    The label may hold a state of its own, before or after the name, which must then agree.
    """
    key = id_key(label)
    if key in BLANKS:
        return [""]
    if coded := re.fullmatch(_CODE, key):
        return [(coded[1] + coded[2]).zfill(5)]
    prefix = "" if id_key(state) in BLANKS else _states().get("".join(_words(id_key(state))))
    if prefix is None:
        return []
    if re.fullmatch(r"[0-9]{1,3}", key):
        return [prefix + key.zfill(3)] if prefix else []
    for words, stated in _readings(key):
        if stated.startswith(prefix) or not stated:
            within = stated or prefix
            for codes in _named(words):
                if options := [fips for fips in codes if fips.startswith(within)]:
                    return options
    return []


def full_name(fips: str) -> str:
    """Such as "Baltimore city, MD (24510)"."""
    return f"{names()[fips]}, {_postal_codes()[fips[:2]]} ({fips})"


@cache
def names() -> dict[str, str]:
    """The name of every true code, of the atlas or not."""
    from zicore.geography.boundaries import county_table

    former = {code: name for code, (name, _) in FORMER_COUNTIES.items()}
    return county_table().set_index("fips")["name"].to_dict() | former | UNDRAWN


def plain_name(label: str) -> str:
    """The same for a place's name however it is punctuated, accented or shortened."""
    return _joined(_words(label))


def _readings(key: str) -> Iterator[tuple[list[str], str]]:
    """The words of the name and the state's code: first with no state, unless one is set off."""
    words = _words(key)
    sizes = range(1, min(_LONGEST_STATE + 1, len(words)))
    cuts = [(words[:-n], words[-n:]) for n in sizes] + [(words[n:], words[:n]) for n in sizes]
    stated = [
        (name, _states()[text]) for name, rest in cuts if (text := "".join(rest)) in _states()
    ]
    if re.search(r"[,(/;|-] ?co\W*$", key):  # Colorado, where "Lake Co" is a county
        yield from stated
    yield words, ""
    yield from stated


def _named(words: list[str]) -> Iterator[list[str]]:
    """The counties of this name: as a whole, then of the kind that it states, then of any kind."""
    yield [fips for fips, _ in _index().get(_joined(words), ())]
    name, kind = _less_kind(words, before=True)
    counties = _index().get(_joined(name), ()) if kind else ()
    yield [fips for fips, its_kind in counties if its_kind and its_kind in kind]
    if kind != "city":
        yield [fips for fips, _ in counties]


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKD", text.lower().replace("&", " and "))
    return re.findall("[a-z0-9]+", re.sub("['’`\u0300-\u036f]", "", text))


def _joined(words: list[str]) -> str:
    """Without spaces, so that De Kalb is DeKalb."""
    return "".join(_SHORT_FORMS.get(word, word) for word in words)


def _less_kind(words: list[str], *, before: bool = False) -> tuple[list[str], str]:
    text = " ".join(words)
    for written, kind in _KINDS.items():
        if text.endswith(f" {written}"):
            return text.removesuffix(written).split(), kind
        if before and written.endswith(" of") and text.startswith(f"{written} "):
            return text.removeprefix(written).split(), kind
    return words, ""


@cache
def _index() -> dict[str, list[tuple[str, str]]]:
    """For each name less its kind, the codes and their kinds."""
    index = defaultdict(list)
    for fips, name in names().items():
        words, kind = _less_kind(_words(name))
        index[_joined(words)].append((fips, kind))
    for fips, name in _ALSO_CALLED.items():
        index[plain_name(name)].append((fips, "borough"))
    return dict(index)


@cache
def _postal_codes() -> dict[str, str]:
    return {code: name.upper() for name, code in _states().items() if re.fullmatch(r"\D\D", name)}


@cache
def _states() -> dict[str, str]:
    """Each state's two digits, by its name, postal code or number."""
    from zicore.geography.boundaries import county_table

    codes = {"virginislands": "78", "usvirginislands": "78", "northernmarianaislands": "69"}
    for row in county_table().drop_duplicates("state").itertuples():
        for name in (row.state, row.state_name, row.fips[:2]):
            codes["".join(_words(id_key(name)))] = row.fips[:2]
    return codes
