from __future__ import annotations

from dataclasses import replace

from ..jobs import import_scene
from ..jobs.imagery import CLOUDS as CLOUD_OPTIONS
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import IMAGE, RUNNER
from .frame.inputs import File
from .frame.outputs import RasterDestination
from .frame.settings import Choice

INPUT = File(
    "INPUT",
    "Download (archive, folder or metadata file)",
    "A Sentinel-2 zip, SAFE folder or MTD_MSIL….xml. Or a Landsat tar, folder or …_MTL.txt.",
    kinds="Satellite products (*.zip *.tar *.tar.gz MTD_MSIL*.xml *_MTL.txt);;All files (*.*)",
    may_be_folder=True,
)
CLOUDS = Choice(
    "CLOUDS",
    "Clouds and their shadows",
    "mask leaves them out, as the product's quality band marks them.",
    options=CLOUD_OPTIONS,
)
AREA = replace(IMAGE.area, advanced=False, help="The image is cut to these polygons.")
OUTPUT = RasterDestination(
    "OUTPUT",
    "Image",
    "Reflectance in named bands. A .vrt is made at once, but needs the download, and is slower.",
    optional=False,
    may_be_virtual=True,
)


class ImportScene(Algorithm):
    """Turns a Sentinel-2 or Landsat download into one image of reflectance, without its clouds.

    It reads Sentinel-2 L1C and L2A, and Landsat Collection 2, packed or not. The product's own
    scale and offset are applied, so that images of different years can be compared. The bands are
    named, in the order of their wavelengths, on the finest band's grid.

    Map land cover takes a download directly too. Import it to look at it and draw on it, to cut it
    to an area, or to map it more than once.
    """

    key = "importscene"
    title = "Import scene"
    page = "guides/sentinel-2"
    section = "sample"
    keywords = "sentinel-2, landsat, safe, download, reflectance, cloud mask, stack"
    parameters = (INPUT, CLOUDS, AREA, RUNNER, OUTPUT)

    def perform(self, call: Call) -> None:
        area = call[AREA]
        import_scene(
            call[INPUT],
            call[OUTPUT],
            clouds=call[CLOUDS],
            area=None if area is None else area.shapes,
            runner=call[RUNNER],
            progress=call.progress,
        )
