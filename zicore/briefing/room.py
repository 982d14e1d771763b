"""What fits on two printed pages, by the heights in pixels that briefing.html gives its parts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from zicore.briefing import headline, past
from zicore.briefing.tables import RegionTable
from zicore.forecasting.forecast import Forecast

PAGE = 955  # of Letter, which is shorter than A4
LINE, LETTERS, SMALL_LETTERS = 16.2, 104, 120  # of text, in a wide font
ROW, HEADLINE_ROW, HEADING, TITLE_LETTERS = 20, 42, 32, 48
MAPS, FOOT = 335, 60  # the first with its titles and legends
GRAVE_LINES = 7
HOMES_ROOM = "1,000,000 insured homes in the storm, of 10,000,000."  # which opens a paragraph


def lines(text: str, letters: int = LETTERS) -> int:
    """How many a paragraph takes."""
    return math.ceil(len(text) / letters)


def height(*paragraphs: str, small: bool = False) -> float:
    """That of some paragraphs, of which any may be empty."""
    line, letters = (0.875 * LINE, SMALL_LETTERS) if small else (LINE, LETTERS)
    return sum(4 + line * lines(text, letters) for text in paragraphs if text)


def heights(
    result: Forecast,
    said: dict[str, str],
    tables: list[RegionTable],
    like: int,
    limits: list[str],
    may_break: bool,
) -> tuple[float, list[float], float]:
    """The last three arguments of `Warnings.fitted`, for these paragraphs and tables."""
    top = 30.0 * lines(result.storm_name, TITLE_LETTERS) + HEADING + 2 * ROW
    top += height(said["synthetic"], said["what_if"], said["headline"] + HOMES_ROOM)
    top += height(said["sources"], small=True) + HEADLINE_ROW * len(headline.rows(result))
    where = HEADING + height(said["where"]) + MAPS + height(said["read"], small=True)
    notes = [(len(table.cells), table.note or "A line") for table in tables]
    grids = [
        HEADING + ROW * (rows + 1.5) + height(note, small=True)
        for rows, note in notes + [(like, past.LIKE_READING)] * bool(like)
    ]
    end = 2 * HEADING + height(said["record"], *limits) + FOOT
    end += height(said["selection"], small=True)
    kept = 0 if may_break else 1
    return top, [where, *grids[:kept]], sum(grids[kept:]) + end + 2 * ROW * may_break


@dataclass(frozen=True)
class Warnings:
    """Those that stand `first`, those `listed` at the end, and how many do not fit."""

    first: list[str]
    listed: list[str]
    unprinted: int

    @classmethod
    def fitted(
        cls,
        grave: Sequence[str],
        others: Sequence[str],
        top: float,
        whole: Sequence[float],
        rest: float,
    ) -> "Warnings":
        """Given the heights of the top, of the next parts that stay whole, and of the rest."""
        first = list(grave[:1])
        for text in grave[1:]:
            joined = " ".join([*first, text])
            if lines(joined) > GRAVE_LINES or top + height(joined) + whole[0] > PAGE:
                break
            first.append(text)
        used = top + height(" ".join(first))
        for part in whole:
            used = (PAGE if used < PAGE < used + part else used) + part
        room = 2 * PAGE - used - rest
        later, listed = [*grave[len(first) :], *others], []
        for text in later:
            if (room := room - height(text)) < 0:
                break
            listed.append(text)
        return cls(first, listed, len(later) - len(listed))
