"""What a header says of a column of amounts: paid or incurred, on what, and in which money."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from zicore.data.columns import AMOUNT
from zicore.labels import listed
from zicore.tables.headers import header_key
from zicore.tables.money import CURRENCIES, SCALES

PLUS = " + "  # joins the names of columns that are added. No column's name has a space.

_BASES = {
    "ultimate": "ultimate",
    "incurred": "incurred",
    "paid": "paid pd payment payments payout payouts settled settlement indemnity zahlung",
    "approved": "approved",
    "estimated": "estimate estimated est",
    "claimed": "claimed",
    "damage": "damage damages",
    "reserve": "reserve reserves reserved outstanding os",
}
_PARTS = {
    "building": "building buildings bldg dwelling structure cova coveragea",
    "other structures": "otherstructure otherstructures covb coverageb",
    "contents": "content contents personalproperty covc coveragec",
    "loss of use": "lossofuse ale livingexpenses timeelement bi covd coveraged",
    "other cover": "other",
}
_MONEY = "amount amounts amt cost costs claimvalue lossvalue betrag schadenhöhe montant importe"
_LOSS = "loss losses insuredloss insuredlosses"
_FILLERS = "total tot sum of on in todate claim claims clm gross net case final groundup schaden x"
_WORDS: dict[str, tuple[str, str]] = {
    **{word: ("basis", basis) for basis, words in _BASES.items() for word in words.split()},
    **{word: ("part", part) for part, words in _PARTS.items() for word in words.split()},
    **{word: ("money", word) for word in _MONEY.split()},
    **{word: ("loss", word) for word in _LOSS.split()},
    **{word: ("filler", word) for word in _FILLERS.split()},
    **{word: ("currency", word) for word in CURRENCIES},
    **{word: ("scale", word) for word in SCALES if word != "b"},
}
# What a claim will cost in the end comes first. None is a name that does not say.
_PREFERRED = ("ultimate", "incurred", "paid", None, "approved", "estimated", "claimed", "damage")
_ONLY_MONEY = ("ultimate", "incurred", "reserve")
_LONGEST_NAME = 80


@dataclass(frozen=True)
class AmountName:
    """`says_money` is false for a name such as `paid` or `losses`, which may also count claims."""

    basis: str | None = None
    part: str | None = None
    is_net: bool = False
    currency: str | None = None
    scale: float | None = None
    says_money: bool = False


@lru_cache(1024)
def amount_name(name: str) -> AmountName | None:
    """What a name says, if all its words are those of an amount. `paid_date` is none."""
    key = header_key(name)
    words = _words(key) if len(key) <= _LONGEST_NAME else None
    if not words or words[-1] == "on":
        return None
    said: dict[str, list[str]] = {}
    for kind, value in map(_WORDS.__getitem__, words):
        said.setdefault(kind, []).append(value)
    basis = min(said.get("basis", [None]), key=_rank)
    if {"paid", "reserve"} <= {*said.get("basis", ())}:
        return None
    says_money = "money" in said or "currency" in said
    is_named = basis in (*_ONLY_MONEY, "paid") or "loss" in said
    is_a_value = "part" in said and not (basis or is_named or "claim" in words)  # a sum insured
    if not (says_money or is_named) or is_a_value or len({*said.get("part", ())}) > 1:
        return None
    return AmountName(
        basis,
        said.get("part", [None])[0],
        "net" in words,
        said.get("currency", [None])[0],
        SCALES[said["scale"][0]] if "scale" in said else None,
        says_money or "scale" in said or "net" in words or basis in _ONLY_MONEY,
    )


def amount_choices(names: Iterable[str]) -> list[str]:
    """The columns that are named as amounts, the best first. Those of a claim's parts are joined.

    `building_paid` and `contents_paid` give "building_paid + contents_paid".
    """
    groups: dict[object, dict[str, AmountName]] = {}
    for name in names:
        if said := amount_name(name):
            key: object = (said.basis, said.is_net) if said.part else name
            is_taken = said.part in {each.part for each in groups.get(key, {}).values()}
            groups.setdefault(name if is_taken else key, {})[name] = said

    def rank(group: dict[str, AmountName]) -> tuple[object, ...]:
        first = next(iter(group.values()))
        is_partial = bool(first.part) and len(group) == 1
        return AMOUNT not in group, is_partial, _rank(first.basis), first.is_net, bool(first.part)

    return [PLUS.join(group) for group in sorted(groups.values(), key=rank)]


def amount_meaning(names: Iterable[str]) -> str | None:
    """Such as "paid on building and contents". None if the names do not say."""
    said = [amount_name(name) or AmountName() for name in names]
    if (basis := said[0].basis) is None:
        return None
    parts = [each.part for each in said if each.part]
    covers = " and ".join(filter(None, (listed(parts[:-1]), *parts[-1:])))
    return f"{'net ' if said[0].is_net else ''}{basis}{f' on {covers}' if parts else ''}"


def _rank(basis: str | None) -> int:
    return _PREFERRED.index(basis) if basis in _PREFERRED else len(_PREFERRED)


@lru_cache(1024)
def _words(key: str) -> tuple[str, ...] | None:
    """The known words that make up a name with no spaces, the longest first."""
    if not key:
        return ()
    for end in range(len(key), 0, -1):
        if key[:end] in _WORDS and (rest := _words(key[end:])) is not None:
            return key[:end], *rest
    return None


def hints_at_money(name: str) -> bool:
    """Whether a name that is no amount's still suggests what claims cost."""
    key = header_key(name)
    is_other = re.search("date|year|day|time|premium|deduct|limit|cover|insur|code|count", key)
    return not is_other and bool(re.search("amount|amt|paid|payment|incurred|cost|damage", key))
