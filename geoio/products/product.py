"""A satellite product as one raster of reflectance, without its clouds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.feedback import Progress, UserError
from ..grids import Grid, Window
from ..rasters import COMMON_NAME, Band, Mask, Raster, Stored

DATE = "ACQUISITION_DATE"


@dataclass(frozen=True)
class Channel:
    """One spectral band, as the product's specification has it."""

    name: str
    nanometres: int
    common_name: str

    def band(self, file: Raster, scale: float, offset: float) -> Band:
        metadata = {COMMON_NAME: self.common_name, "WAVELENGTH": str(self.nanometres)}
        return replace(
            file.bands[0],
            description=self.name,
            scale=scale,
            offset=offset,
            colour=self.common_name if self.common_name in ("red", "green", "blue") else "",
            metadata=metadata | {"WAVELENGTH_UNIT": "nm"},
        )


@dataclass(frozen=True)
class Product(Raster):
    files: tuple[Raster, ...]
    """One for each band, each on its own grid. In all of them 0 is the fill."""
    clouds: tuple[Mask, ...]
    keeps_clouds: bool = False
    absent: str = ""
    """The bands that the metadata list, and that are not there."""
    scratch: object = field(default=None, compare=False)
    """What keeps unpacked files on the disk."""

    @classmethod
    def of(
        cls,
        path: str,
        title: str,
        date: str,
        bands: Sequence[tuple[Band, Raster]],
        clouds: Sequence[Mask],
    ) -> Product:
        if not bands:
            raise UserError(
                f"'{path}' has the metadata of {title}, but none of its bands. Download the whole "
                "product, and keep its files together under their own names."
            )
        ordered = sorted(bands, key=lambda each: int(each[0].metadata["WAVELENGTH"]))
        files = tuple(file for _, file in ordered)
        if loose := [file.name for file in files if not file.grid.crs]:
            raise UserError(f"'{loose[0]}' in '{path}' has no georeference. Download it again.")
        numbered = tuple(replace(band, number=n) for n, (band, _) in enumerate(ordered, start=1))
        finest = min(files, key=lambda file: file.grid.pixel_side)
        metadata = {"PRODUCT": title} | ({DATE: date} if date else {})
        return cls(path, finest.grid, numbered, finest.file_block, metadata, files, tuple(clouds))

    def tell(self, progress: Progress) -> None:
        date = self.metadata.get(DATE, "an unknown date")
        masks = " and ".join(dict.fromkeys(f"'{mask.raster.name}'" for mask in self.clouds))
        progress.info(
            f"'{self.name}' is {self.metadata['PRODUCT']} of {date}. It is read as reflectance, in "
            f"the bands {', '.join(band.description for band in self.bands)}."
            + f" Clouds are left out by {masks}."
            * bool(masks)
        )
        if self.absent:
            progress.warn(
                f"'{self.name}' lacks the files of {self.absent}. Unless you left them out, the "
                "download is not whole."
            )
        if not (self.clouds or self.keeps_clouds):
            progress.warn(
                f"'{self.name}' comes without a cloud mask, so any clouds stay in. Download it "
                "with its SCL or QA_PIXEL file, or draw the clouds as a class."
            )

    def with_clouds(self) -> Product:
        return replace(self, clouds=(), keeps_clouds=True)

    def read(
        self,
        bands: Sequence[Band],
        grid: Grid,
        window: Window,
        fill: float | None = None,
        resampling: str = "nearest",
    ) -> Stored:
        files = (self.files[band.number - 1] for band in bands)
        parts = [file.read(file.bands[:1], grid, window, 0, resampling) for file in files]
        values, missing = (np.concatenate(each) for each in zip(*parts))
        if fill is not None:
            missing |= values == fill
        for mask in self.clouds:
            missing |= mask.hidden(grid, window)
        return values, missing
