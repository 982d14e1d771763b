"""Which of the variables, bands or columns of a footprint's files is the weather asked for."""

from collections.abc import Sequence

from zicore.data.columns import peril_of
from zicore.data.units import units_in_name
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import counted, in_quotes, listed
from zicore.tables.headers import header_key
from zicore.weather.footprint import Footprint
from zicore.weather.quantities import ALL_BANDS, Field

SURELY_TIMES = 12  # no product has so many unnamed bands of different quantities


def by_variable(fields: Sequence[Field]) -> dict[str, list[Field]]:
    """The fields by the name that chooses them. Totals of one quantity go together."""
    groups: dict[str, list[Field]] = {}
    for field in fields:
        groups.setdefault(field.variable, []).append(field)
    return groups


def likely_variable(fields: Sequence[Field], column: str) -> str | None:
    """The only variable, or the one that has the column's name. PRCP is NOAA's name for rain."""
    peril = peril_of(column)
    fitting = [field for field in fields if not (peril and field.peril not in (None, peril))]
    variables = by_variable([field for field in fitting if not field.is_unlikely])
    if len(variables) == 1:
        return next(iter(variables))

    def stem(name: str) -> str:
        return header_key(name).removesuffix(header_key(units_in_name(name) or ""))

    names = {stem(column)}
    if "rain" in names and fields[0].kind == "gauges":
        names.add("prcp")
    named = [name for name in by_variable(fields) if stem(name) in names]
    return named[0] if len(named) == 1 else None


def choose_fields(
    files: Sequence[Sequence[Field]], column: str, footprint: Footprint, findings: Findings
) -> list[Field]:
    """Each file's fields of the variable that the user named, or else of the likely one."""
    variable = footprint.variable
    banded = [fields for fields in files if fields[-1].name == ALL_BANDS]
    if not variable and footprint.over_time and banded:
        _say_bands_are_times(banded, column, findings)
        files = [fields[-1:] if fields[-1].name == ALL_BANDS else fields for fields in files]
    if variable:
        chosen = [_named(fields, variable, column) for fields in files]
    else:
        chosen = [by_variable(each).get(likely_variable(each, column) or "", []) for each in files]
        grids = [field for fields in chosen for field in fields if field.quantity]
        if len(by_variable(grids)) > 1 and (variable := likely_variable(grids, column)):
            chosen = [_named(fields, variable, column) for fields in files]
    lacking = [fields for fields, taken in zip(files, chosen, strict=True) if not taken]
    # A file for each variable is usual, but a file that names none may be a part of this one.
    is_spare = [bool(variable) and all(field.quantity for field in each) for each in lacking]
    if lacking and not (any(chosen) and all(is_spare)):
        faulty = lacking[is_spare.index(False)] if any(chosen) else [f for e in lacking for f in e]
        raise InputError(_no_variable(faulty, column, variable))
    if lacking:
        findings.note(
            "files_passed_over",
            f"Passed over {counted(len(lacking), 'file')} with no variable '{variable}': "
            f"{listed((fields[0].file for fields in lacking), 3)}.",
        )
    fields = [field for taken in chosen for field in taken]
    for field in fields:
        if field.fault:
            raise InputError(field.fault)
        if field.selection:
            findings.note("rows_of_one_kind", field.selection)
    return fields


def _named(fields: Sequence[Field], variable: str, column: str) -> list[Field]:
    for spelling in (str, header_key):
        wanted = spelling(variable)
        for names in (lambda field: (field.variable,), lambda field: (field.name, *field.aliases)):
            named = [field for field in fields if wanted in map(spelling, names(field))]
            if len(by_variable(named)) > 1:  # as a column that holds reports of several kinds
                named = [
                    field for field in named if field.peril and field.peril == peril_of(column)
                ]
            if len(by_variable(named)) == 1:
                return named
    return []


def _no_variable(fields: Sequence[Field], column: str, variable: str | None) -> str:
    names = by_variable(fields)
    fault = "has several variables" if len(names) > 1 else f"has nothing that looks like {column}"
    if variable:
        fault = f"has no variable '{variable}'. It has"
    elif all(name.isdigit() or name == ALL_BANDS for name in names):
        fault += ", in bands with no names"
    return (
        f"{listed(dict.fromkeys(field.file for field in fields), 3)} {fault}: "
        f"{in_quotes(names, 30)}. Choose the one that is {column} (--variable {column}=NAME)."
    )


def _say_bands_are_times(files: Sequence[Sequence[Field]], column: str, findings: Findings) -> None:
    name, count = listed((fields[0].file for fields in files), 3), len(files[0]) - 1
    message = f"The {count:,} bands of {name} have no names, and were read as times."
    if count >= SURELY_TIMES:
        findings.note("bands_as_times", message)
    else:
        findings.warn(
            "bands_as_times",
            f"{message} If some are other quantities, such as a normal or a quality, {column} is "
            f"wrong. Choose one band (--variable {column}=1), or confirm that all are times "
            f"(--variable {column}={ALL_BANDS}).",
        )
