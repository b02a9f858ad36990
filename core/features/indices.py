"""The usual spectral indices, and which band plays which part in them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..feedback import UserError, check_option, quoted

# What each role is called, and the wavelengths in nanometres that serve for it: least, best, most.
_ROLES = {
    "blue": ("blue", (450, 485, 515)),
    "green": ("green", (520, 560, 600)),
    "red": ("red", (620, 660, 690)),
    "rededge": ("red ?edge ?1?", (695, 705, 725)),
    "nir": ("nir|near ?infra ?red|near ir", (770, 840, 900)),
    "swir1": ("swir ?(1|16)", (1550, 1610, 1750)),
    "swir2": ("swir ?(2|22)", (2080, 2200, 2350)),
}
_SENTINEL_2 = {
    "2": "blue",
    "3": "green",
    "4": "red",
    "5": "rededge",
    "8": "nir",
    "11": "swir1",
    "12": "swir2",
}


@dataclass(frozen=True)
class Index:
    roles: tuple[str, ...]
    fraction: Callable[..., tuple[np.ndarray, np.ndarray]] = lambda a, b: (a - b, a + b)
    """The numerator and the denominator, from the bands in the order of `roles`."""
    needs_reflectance: bool = False
    """Its constants assume values from 0 to 1."""

    def of(self, bands: np.ndarray, roles: Mapping[str, int]) -> np.ndarray:
        """NaN where it is not defined."""
        with np.errstate(all="ignore"):
            values = np.divide(*self.fraction(*(bands[roles[r]].astype(float) for r in self.roles)))
        return np.where(np.abs(values) < 1e30, values, np.nan).astype(np.float32)


INDICES = {
    "ndvi": Index(("nir", "red")),
    "gndvi": Index(("nir", "green")),
    "ndre": Index(("nir", "rededge")),
    "evi": Index(
        ("nir", "red", "blue"), lambda n, r, b: (2.5 * (n - r), n + 6 * r - 7.5 * b + 1), True
    ),
    "savi": Index(("nir", "red"), lambda n, r: (1.5 * (n - r), n + r + 0.5), True),
    "ndwi": Index(("green", "nir")),
    "mndwi": Index(("green", "swir1")),
    "ndmi": Index(("nir", "swir1")),
    "ndbi": Index(("swir1", "nir")),
    "nbr": Index(("nir", "swir2")),
    "ndsi": Index(("green", "swir1")),
    "bsi": Index(
        ("swir1", "red", "nir", "blue"), lambda s, r, n, b: (s + r - n - b, s + r + n + b)
    ),
    "ngrdi": Index(("green", "red")),
    "exg": Index(("green", "red", "blue"), lambda g, r, b: (2 * g - r - b, g + r + b)),
}


def parse_indices(text: str) -> list[str]:
    names = list(dict.fromkeys(re.findall(r"[^\s,;]+", text.lower())))
    for name in names:
        check_option("index", name, INDICES)
    return names


def roles_told_by(names: Sequence[str]) -> dict[str, int]:
    """Roles from words, from wavelengths, or from band numbers that only Sentinel-2 has."""
    words = [" ".join(re.findall(r"[a-z0-9.]+", name.lower())) for name in names]
    numbers = [re.findall(r"\bb0?(\d+a?)\b", each)[-1:] for each in words]
    # Bands without names are called b1, b2, … here, which says nothing of the sensor.
    are_named = any(name != f"b{place}" for place, name in enumerate(names, start=1))
    found = {}
    if are_named and any(each in (["8a"], ["12"]) for each in numbers):
        found = {_SENTINEL_2[n[0]]: i for i, n in enumerate(numbers) if n and n[0] in _SENTINEL_2}
    lengths = np.array(
        [float(m[1]) if (m := re.search(r"(\d+\.?\d*) ?n(m|anom)", w)) else 0 for w in words]
    )
    for role, (pattern, (least, best, most)) in _ROLES.items():
        if least <= lengths[nearest := int(np.abs(lengths - best).argmin())] <= most:
            found[role] = nearest
        whole = rf"(?<!infra )\b({pattern})\b(?! edge)"
        if len(named := [i for i, each in enumerate(words) if re.search(whole, each)]) == 1:
            found[role] = named[0]
    return found


def band_roles(text: str, names: Sequence[str], indices: Sequence[str]) -> dict[str, int]:
    """The place of each band that `indices` need. `text`, such as "red=3,nir=4", beats `names`."""
    roles = roles_told_by(names)
    for item in filter(None, map(str.strip, re.split("[,;]", text.lower()))):
        role, _, number = map(str.strip, item.partition("="))
        check_option("band role", role, _ROLES)
        if not (number.isdecimal() and 1 <= int(number) <= len(names)):
            raise UserError(
                f"Cannot use '{item}' in BAND_ROLES. Give a band's number from 1 to {len(names)}, "
                "as in red=3,nir=4."
            )
        roles[role] = int(number) - 1
    needed = dict.fromkeys(role for name in indices for role in INDICES[name].roles)
    if missing := [role for role in needed if role not in roles]:
        raise UserError(
            f"The band names {quoted(names)} do not tell which is {quoted(missing)}. "
            f"Say so in BAND_ROLES, as in {missing[0]}={len(names)}."
        )
    return {role: roles[role] for role in needed}
