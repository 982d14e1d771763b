"""What a new storm was made from: its files, and the options that `zicore forecast` takes."""

import datetime
import io
import zipfile
from dataclasses import dataclass, replace

from zicore.demo.footprints import PREFIX
from zicore.files import Upload, upload_name
from zicore.fitting.fit import Fit
from zicore.forecasting.new_storm import NewStorm, new_storm
from zicore.weather.footprint import Footprint
from zicore.weather.unpacking import SIDE_SUFFIXES


@dataclass(frozen=True)
class StormInputs:
    """The arguments of `new_storm`, with every file in memory. The footprints share their days."""

    name: str
    homes: Upload
    footprints: tuple[tuple[str, Footprint], ...]
    values: tuple[tuple[str, float | str], ...] = ()
    date: datetime.date | None = None

    def storm(self, fit: Fit) -> NewStorm:
        """The storm, which is synthetic if any of its files is."""
        given = {"date": self.date, "values": dict(self.values), "name": self.name}
        storm = new_storm(fit, self.homes, dict(self.footprints), **given)  # type: ignore[arg-type]
        is_synthetic = any(file.name.startswith(PREFIX) for _, file in self._files())
        return replace(storm, info=replace(storm.info, synthetic=is_synthetic))

    def arguments(self) -> list[str]:
        """The command's options, which name the files as `archive` does."""
        (_, homes, _), *weather = self._paths()
        words = ["--homes", homes]
        for column, path, _ in weather:
            if not path.lower().endswith(SIDE_SUFFIXES):
                words += ["--footprint", f"{column}={path}"]
        days = {"date": self.date}
        for column, footprint in self.footprints:
            days |= {"start": footprint.start, "end": footprint.end}
            for option in ("units", "variable", "over_time", "outside"):
                if (value := getattr(footprint, option)) is not None:
                    words += [f"--{option.replace('_', '-')}", f"{column}={value}"]
        words += [word for name, day in days.items() if day for word in (f"--{name}", str(day))]
        words += [word for name, value in self.values for word in ("--value", f"{name}={value}")]
        return [*words, "--name", self.name]

    def archive(self) -> bytes:
        """The files as a zip."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for path, content in {path: content for _, path, content in self._paths()}.items():
                archive.writestr(path, content)
        return buffer.getvalue()

    def _files(self) -> list[tuple[str, Upload]]:
        weather = [(column, file) for column, own in self.footprints for file in own.sources]
        return [(c, file) for c, file in [("homes", self.homes), *weather] if type(file) is Upload]

    def _paths(self) -> list[tuple[str, str, bytes]]:
        """Each file's column, path and content. If two files share a name, all go in folders."""
        files = [(column, upload_name(file.name), file.content) for column, file in self._files()]
        if len({file[1] for file in files}) == len({file[1:] for file in files}):
            return files
        return [(c, f"{upload_name(c)}/{name}", content) for c, name, content in files]
