"""Made-up Sentinel-2 and Landsat products, laid out as the real ones are."""

import json
import math

import numpy as np
from osgeo import gdal
from synthetic import TRANSFORM, UTM, write_raster

SENTINEL_2 = {"B01": 60, "B02": 10, "B03": 10, "B04": 10, "B05": 20, "B06": 20, "B07": 20}
SENTINEL_2 |= {"B08": 10, "B8A": 20, "B09": 60, "B10": 60, "B11": 20, "B12": 20}
SCENE = "LC08_L2SP_190025_20230615_20230622_02_T1"


def _jp2(path, values, metres, transform=TRANSFORM, crs=UTM):
    path.parent.mkdir(parents=True, exist_ok=True)
    transform = (transform[0], metres, 0, transform[3], 0, -metres)
    plain = write_raster(path.with_suffix(".tif"), values, transform=transform, crs=crs)
    tiles = [f"BLOCK{axis}SIZE={ {10: 1024, 20: 640, 60: 192}[metres] }" for axis in "XY"]
    options = ["REVERSIBLE=YES", "QUALITY=100", *tiles]
    gdal.Translate(str(path), str(plain), creationOptions=options)
    plain.unlink()


def sentinel2(folder, band, clouds, level="2A", offset=1000, names=SENTINEL_2, **place):
    """`band(index, step)` is reflectance × 10,000 at every `step`th pixel. `clouds` is at 10 m."""
    ending = f"N0{4 if offset else 3}00_R022_T33SWA_20230615T120000"
    product = folder / f"S2B_MSIL{level}_20230615T100000_{ending}.SAFE"
    granule, listed = product / "GRANULE" / f"L{level}_T33SWA_A000001_20230615T100000", ""
    for index, (name, own) in enumerate(SENTINEL_2.items()):
        if name not in names or (level == "2A" and name == "B10"):
            continue
        for metres in sorted({own, 60} if level == "2A" and name != "B08" else {own}):
            stem = f"T33SWA_20230615T100000_{name}"
            stem = f"R{metres}m/{stem}_{metres}m" if level == "2A" else stem
            values = band(index, metres // 10)
            stored = np.where(values == 0, 0, values + offset).astype(np.uint16)
            _jp2(granule / "IMG_DATA" / f"{stem}.jp2", stored, metres, **place)
            listed += f"<IMAGE_FILE>GRANULE/{granule.name}/IMG_DATA/{stem}</IMAGE_FILE>"
    if level == "2A":
        classes = np.where(clouds[::2, ::2], 9, 4).astype(np.uint8)
        _jp2(granule / "IMG_DATA" / "R20m" / "T33SWA_SCL_20m.jp2", classes, 20, **place)
    else:
        flags = np.stack([0 * clouds, clouds, 1 + 0 * clouds])[:, ::6, ::6].astype(np.uint8)
        _jp2(granule / "QI_DATA" / "MSK_CLASSI_B00.jp2", flags, 60, **place)
    _jp2(granule / "QI_DATA" / "MSK_DETFOO_B02.jp2", np.ones((8, 8), np.uint8), 10)
    shift, scale = ("BOA", "BOA_") if level == "2A" else ("RADIO", "")
    offsets = "".join(
        f'<{shift}_ADD_OFFSET band_id="{n}">{-offset}</{shift}_ADD_OFFSET>' for n in range(13)
    )
    (product / f"MTD_MSIL{level}.xml").write_text(
        f'<n1:Level-{level}_User_Product xmlns:n1="https://psd-14.sentinel2.eo.esa.int/PSD/'
        f'User_Product_Level-{level}.xsd"><n1:General_Info><Product_Info>'
        f"<PRODUCT_URI>{product.name}</PRODUCT_URI>"
        "<PRODUCT_START_TIME>2023-06-15T10:00:00.024Z</PRODUCT_START_TIME>"
        "<Query_Options><PRODUCT_FORMAT>SAFE_COMPACT</PRODUCT_FORMAT></Query_Options>"
        f"<Product_Organisation><Granule_List><Granule>{listed}</Granule></Granule_List>"
        "</Product_Organisation></Product_Info><Product_Image_Characteristics>"
        f"<{scale}QUANTIFICATION_VALUE>10000</{scale}QUANTIFICATION_VALUE>"
        f"{offsets * bool(offset)}</Product_Image_Characteristics></n1:General_Info>"
        f"</n1:Level-{level}_User_Product>"
    )
    height, width = clouds.shape
    sizes = "".join(
        f'<Size resolution="{m}"><NROWS>{height * 10 // m}</NROWS><NCOLS>{width * 10 // m}</NCOLS>'
        f'</Size><Geoposition resolution="{m}"><ULX>{TRANSFORM[0]}</ULX><ULY>{TRANSFORM[3]}</ULY>'
        f"<XDIM>{m}</XDIM><YDIM>-{m}</YDIM></Geoposition>"
        for m in (10, 20, 60)
    )
    (granule / "MTD_TL.xml").write_text(
        f"<Level-{level}_Tile_ID><Geometric_Info><Tile_Geocoding><HORIZONTAL_CS_CODE>EPSG:32633"
        f"</HORIZONTAL_CS_CODE>{sizes}</Tile_Geocoding></Geometric_Info></Level-{level}_Tile_ID>"
    )
    return product


def landsat(folder, reflectance, clouds, level=2, spelling="txt"):
    """Landsat 8, from `reflectance` by band number."""
    scene = SCENE if level == 2 else SCENE.replace("L2SP", "L1TP")
    (product := folder / scene).mkdir()
    top = {
        f"REFLECTANCE_{k}_BAND_{n}": v
        for n in reflectance
        for k, v in (("MULT", 2e-5), ("ADD", -0.1))
    }
    surface = {key: 2.75e-5 if "MULT" in key else -0.2 for key in top}
    facts = {"SPACECRAFT_ID": "LANDSAT_8", "DATE_ACQUIRED": "2023-06-15", "SUN_ELEVATION": 40.0}
    groups = {"IMAGE_ATTRIBUTES": facts}
    groups |= {"LEVEL2_SURFACE_REFLECTANCE_PARAMETERS": surface} if level == 2 else {}
    groups |= {"LEVEL1_RADIOMETRIC_RESCALING": top}
    for number, values in reflectance.items():
        sunlit = values * math.sin(math.radians(40))
        stored = (values + 0.2) / 2.75e-5 if level == 2 else (sunlit + 0.1) / 2e-5
        name = f"{scene}_{'SR_' * (level == 2)}B{number}.TIF"
        write_raster(product / name, stored.round().astype(np.uint16), nodata=0)
    quality = np.where(clouds, 22280, 21824).astype(np.uint16)
    write_raster(product / f"{scene}_QA_PIXEL.TIF", quality, nodata=1)
    write_raster(product / f"{scene}_{'ST_' * (level == 2)}B10.TIF", quality)
    pair, group = {
        "txt": ('{0} = "{1}"\n', "GROUP = {0}\n{1}END_GROUP = {0}\n"),
        "xml": ("<{0}>{1}</{0}>", "<{0}>{1}</{0}>"),
    }.get(spelling, ("", ""))
    inner = (
        group.format(g, "".join(pair.format(*i) for i in own.items())) for g, own in groups.items()
    )
    text = group.format("LANDSAT_METADATA_FILE", "".join(inner))
    (product / f"{scene}_MTL.{spelling}").write_text(
        text or json.dumps({"LANDSAT_METADATA_FILE": groups})
    )
    return product
