"""What a new storm was made from: its files, and the options that `zicore forecast` takes."""

import datetime
import io
import zipfile
from dataclasses import dataclass

from zicore.data.stormset import StormSet
from zicore.files import Upload, upload_name
from zicore.fitting.fit import Fit
from zicore.forecasting.new_storm import new_storm
from zicore.labels import as_flags
from zicore.weather.footprint import Footprint
from zicore.weather.unpacking import SIDE_SUFFIXES


@dataclass(frozen=True)
class StormInputs:
    """The arguments of `new_storm`, with every file in memory. The footprints share their days."""

    name: str
    homes: Upload | StormSet
    footprints: tuple[tuple[str, Footprint], ...]
    values: tuple[tuple[str, float | str], ...] = ()
    date: datetime.date | None = None

    def storm(self, fit: Fit) -> StormSet:
        """The storm."""
        footprints, values = dict(self.footprints), dict(self.values)
        return new_storm(fit, self.homes, footprints, date=self.date, values=values, name=self.name)

    def arguments(self, set_folder: str) -> list[str]:
        """The command's words, which name the files as `archive` does."""
        words = [set_folder] if isinstance(self.homes, StormSet) else []
        for column, path, _ in self._paths():
            if column is None:
                words += ["--homes", path]
            elif not path.lower().endswith(SIDE_SUFFIXES):
                words += ["--footprint", f"{column}={path}"]
        days = {"date": self.date}
        for column, footprint in self.footprints:
            days |= {"start": footprint.start, "end": footprint.end}
            words += as_flags({name: {column: value} for name, value in footprint.options.items()})
        return [*words, *as_flags(days | {"value": dict(self.values), "name": self.name})]

    def archive(self) -> bytes:
        """The files as a zip."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for path, content in {path: content for _, path, content in self._paths()}.items():
                archive.writestr(path, content)
        return buffer.getvalue()

    def _paths(self) -> list[tuple[str | None, str, bytes]]:
        """Each file's column, path and content. If two files share a name, all go in folders."""
        weather = [(column, file) for column, each in self.footprints for file in each.sources]
        files = [
            (column, upload_name(file.name), file.content)
            for column, file in [(None, self.homes), *weather]
            if isinstance(file, Upload)
        ]
        if len({file[1] for file in files}) == len({file[1:] for file in files}):
            return files
        return [(c, f"{upload_name(c or 'homes')}/{name}", content) for c, name, content in files]
