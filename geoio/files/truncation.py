"""Files that are cut short, where GDAL does not tell.

It quietly reads zeros from two formats, and version 3.10 quietly writes a GeoTIFF to a full disk.
"""

from __future__ import annotations

import itertools
import math
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.classes import as_code
from ...core.feedback import UserError
from .failures import gdal_silenced

GET_A_WHOLE_COPY = "The file may be damaged or cut short: get a whole copy."


def check_length(dataset: Any) -> None:
    measure = {"ENVI": _envi_bytes, "netCDF": _netcdf_bytes}.get(dataset.GetDriver().ShortName)
    if measure is None or not (files := dataset.GetFileList()):
        return
    needed, status = measure(dataset, files[0]), gdal.VSIStatL(files[0])
    if status is not None and status.size < needed:
        raise UserError(
            f"Cannot read '{files[0]}': it has {status.size:,} bytes, and its header tells of "
            f"{needed:,}. {GET_A_WHOLE_COPY}"
        )


def holds_all_tiles(path: Path) -> bool:
    """Whether each tile of a GeoTIFF that we wrote has a place of its own within the file."""
    if (dataset := gdal.Open(str(path))) is None:
        return False
    width, height = dataset.GetRasterBand(1).GetBlockSize()
    counts = math.ceil(dataset.RasterXSize / width), math.ceil(dataset.RasterYSize / height)
    length, total = path.stat().st_size, 0
    for band in map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1)):
        for column, row in itertools.product(*map(range, counts)):
            size = int(band.GetMetadataItem(f"BLOCK_SIZE_{column}_{row}", "TIFF") or 0)
            start = int(band.GetMetadataItem(f"BLOCK_OFFSET_{column}_{row}", "TIFF") or 0)
            if size == 0 or start + size > length:
                return False
            total += size
    return total < length


def _envi_bytes(dataset: Any, path: str) -> int:
    header = dataset.GetMetadata("ENVI")
    if as_code(header.get("file_compression")):
        return 0
    values = dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount
    size = gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) // 8
    return values * size + (as_code(header.get("header_offset")) or 0)


def _netcdf_bytes(dataset: Any, path: str) -> int:
    """What the classic format needs at least. The newer one is compressed, and checks itself."""
    with gdal_silenced():
        if (file := gdal.VSIFOpenL(path, "rb")) is None:
            return 0
        signature = gdal.VSIFReadL(1, 3, file)
        gdal.VSIFCloseL(file)
        if signature == b"CDF" and (whole := gdal.OpenEx(path, gdal.OF_MULTIDIM_RASTER)):
            group = whole.GetRootGroup()
            arrays = map(group.OpenMDArray, group.GetMDArrayNames())
            return sum(
                array.GetTotalElementsCount() * array.GetDataType().GetSize()
                for array in arrays
                if array.GetDataType().GetClass() == gdal.GEDTC_NUMERIC
            )
    return 0
