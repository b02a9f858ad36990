"""Landsat Collection 2, as the USGS's data format control books have it.

Level 2 gives surface reflectance, and level 1 that at the top of the atmosphere. Thermal and
panchromatic bands are no reflectance at one wavelength, and are left out.
"""

from __future__ import annotations

import json
import math
import posixpath
import re

from ...core.feedback import UserError
from ..files import Bundle
from ..rasters import PRESETS, Mask, Raster
from .product import Channel, Product

LANDSAT_METADATA = r".*_MTL\.(txt|xml|json)"
SURFACE_BAND = r"L[COTE]0\d_.*_SR_B\d\.TIFF?"
_SURFACE_SCALE = (2.75e-5, -0.2)  # The same in every level-2 product.
_OLI = {
    1: (443, "coastal"),
    2: (482, "blue"),
    3: (562, "green"),
    4: (655, "red"),
    5: (865, "nir"),
    6: (1609, "swir1"),
    7: (2201, "swir2"),
    9: (1373, "cirrus"),
}
_TM = {
    1: (485, "blue"),
    2: (560, "green"),
    3: (660, "red"),
    4: (835, "nir"),
    5: (1650, "swir1"),
    7: (2215, "swir2"),
}
_MSS = ((550, "green"), (650, "red"), (750, "nir07"), (950, "nir"))

Groups = dict[str, dict[str, str]]


def scene_of(name: str) -> str:
    """What the names of all of a product's files start with."""
    return re.sub(r"_(MTL|SR_B\d)\.\w+$", "", name, flags=re.I)


def read_landsat(path: str, bundle: Bundle, scene: str) -> Product:
    def file(ending: str) -> Raster | None:
        pattern = rf"{re.escape(posixpath.basename(scene))}_{ending}\.TIFF?"
        names = [name for name in bundle.find(pattern) if name.startswith(scene)]
        return Raster.open(bundle.for_gdal(names[0]), ["GTiff"]) if names else None

    groups = _metadata(
        bundle, [name for name in bundle.find(LANDSAT_METADATA) if scene_of(name) == scene]
    )
    if "L1_METADATA_FILE" in groups:
        raise UserError(f"'{path}' is of Landsat's retired Collection 1. Download Collection 2.")
    facts = {key: value for group in groups.values() for key, value in group.items()}
    named = re.match(r"L(\w)0(\d)", posixpath.basename(scene), re.I)
    mission = facts.get("SPACECRAFT_ID", named[2] if named else "")[-1:]
    if not mission.isdecimal():
        raise UserError(f"The metadata of '{path}' name no Landsat mission. Download it again.")
    channels = _OLI if int(mission) >= 8 else _TM
    if facts.get("SENSOR_ID") == "MSS":
        channels = dict(enumerate(_MSS, start=4 if int(mission) <= 3 else 1))

    is_surface = any(name.startswith(scene) for name in bundle.find(r".*_SR_B\d\.TIFF?"))
    bands = []
    for number, (nanometres, common_name) in channels.items():
        channel = Channel(f"{'SR_' * is_surface}B{number}", nanometres, common_name)
        if found := file(channel.name):
            scale = _scale(path, groups, facts, number, is_surface)
            bands.append((channel.band(found, *scale), found))
    quality = file("QA_PIXEL")
    clouds = [Mask(quality, quality.bands[0], PRESETS["landsat-qa"])] if quality else []
    dated = re.search(r"_\d{6}_(\d{4})(\d\d)(\d\d)_", scene)
    date = facts.get("DATE_ACQUIRED", "-".join(dated.groups()) if dated else "")
    return Product.of(path, f"Landsat {mission} level {1 + is_surface}", date, bands, clouds)


def _scale(
    path: str, groups: Groups, facts: dict[str, str], number: int, is_surface: bool
) -> tuple[float, float]:
    """A level-2 file has the same keys twice, and the later ones are those of level 1."""
    group = (
        "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS" if is_surface else "LEVEL1_RADIOMETRIC_RESCALING"
    )
    keys = [f"REFLECTANCE_{part}_BAND_{number}" for part in ("MULT", "ADD")]
    if is_surface and keys[0] not in groups.get(group, {}):
        return _SURFACE_SCALE
    try:
        scale, offset = (float(groups[group][key]) for key in keys)
        sun = 1 if is_surface else math.sin(math.radians(float(facts["SUN_ELEVATION"])))
    except (KeyError, ValueError):
        scale = offset = sun = math.nan
    if not (0 < scale < 1 and sun > 0 and abs(offset) < 10):
        raise UserError(
            f"The metadata of '{path}' give no reflectance for band {number}: they are damaged, or "
            "the scene was taken at night. Download it again, or give its band files one by one."
        )
    return scale / sun, offset / sun


def _metadata(bundle: Bundle, names: list[str]) -> Groups:
    """The three spellings of the MTL file hold the same groups."""
    if not names:
        return {}
    name = min(
        names, key=lambda each: each.lower().endswith(".json") - each.lower().endswith(".txt")
    )
    if name.lower().endswith(".xml"):
        return {g.tag: {e.tag: (e.text or "").strip() for e in g} for g in bundle.xml(name)}
    if name.lower().endswith(".json"):
        try:
            (groups,) = json.loads(bundle.text(name)).values()
            return {
                g: {key: str(value) for key, value in each.items()} for g, each in groups.items()
            }
        except (ValueError, AttributeError, RecursionError):
            raise UserError(f"'{name}' is damaged or cut short. Download it again.") from None
    groups, group = {}, dict[str, str]()
    for line in bundle.text(name).splitlines():
        key, _, value = (part.strip(' \t"') for part in line.partition("="))
        if key == "GROUP":
            group = groups.setdefault(value, {})
        else:
            group[key] = value
    return groups
