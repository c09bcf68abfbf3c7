"""From a grid of stored numbers to degrees, without guessing where two readings are likely.

Exports write clipped and empty pixels as ordinary numbers: one value, far too often.
"""

import re
from dataclasses import replace
from typing import TypeVar

import numpy as np

from thermomesh.arrays import Array, Bools, Floats
from thermomesh.constants import ZERO_C_K
from thermomesh.errors import InputError
from thermomesh.formats.tables import named_units, to_celsius
from thermomesh.formats.thermograms.thermogram import UNIT_NAMES, Options, Thermogram
from thermomesh.notes import Notes

_T = TypeVar("_T", str, float)

COLDEST_C, HOTTEST_C = -273.0, 3500.0
# A scene nearly all above this in Celsius is as likely to be an ordinary one in kelvin.
_KELVIN_LIKE = 150.0
# Unit, scale and offset. The last is that of Workswell's TIFF files.
_USUAL_SCALES = (
    ("K", 0.01, 0), ("K", 0.04, 0), ("K", 0.1, 0), ("C", 0.01, 0), ("C", 0.1, 0), ("C", 1, 0), ("C", 0.025, -100),
)  # fmt: skip
_COUNTS = (
    "Raw counts and grey levels are not temperatures: use the camera's original file, or export in degrees."
)
# FLIR Tools writes -40.011 C for whatever is colder. The margin is for an export with two decimals.
_FLIR_FLOOR_C, _FLIR_MARGIN_K = -40.011, 0.004
# Cameras' ranges end at about a multiple of 5 C, and outside these.
_WARMEST_FLOOR_C, _COOLEST_CEILING_C, _OFF_ROUND_K = -19.5, 99.5, 0.3


def frame_in_degrees(
    stored: Array,
    file_format: str,
    options: Options | None,
    notes: Notes,
    *,
    unit: str | None = None,
    scale: float | None = None,
    offset: float | None = None,
    empty: Bools | None = None,
    marks: tuple[Bools, Bools] | None = None,
) -> Thermogram:
    """`unit`, `scale`, `offset`, `empty` and the (high, low) `marks` are what the file itself says.

    options: None where `stored` was decoded from the file, so that no `no_data` can name one of its values.
    """
    as_in_file = None if options is None else stored
    options = options or Options()
    with np.errstate(all="ignore"):
        values = stored.astype(float)
        values[np.isinf(values)] = np.nan
        if empty is not None:
            values[empty] = np.nan
        if options.no_data is not None:
            values[stored == float(options.no_data)] = np.nan
        _drop_fill_values(values, stored.dtype, notes)
        named = unit is not None
        unit = _agreed_option("unit", unit, options.unit)
        scale = _agreed_option("scale", scale, options.scale)
        if scale is not None:
            values *= scale
        elif stored.dtype.kind in "iu" or (not named and _look_like_counts(values)):
            raise _ask_for_scale(values)
        values += _agreed_option("offset", offset, options.offset) or 0.0
        celsius = to_celsius(values, unit or _unstated_unit(values, notes))
    _check_possible(celsius, stored, notes)
    high, low = _range_ends(celsius, notes)
    if marks is not None:
        high, low = high | marks[0], low | marks[1]
    if stored.dtype.kind in "iu":
        ends, known = np.iinfo(stored.dtype), ~np.isnan(celsius)
        high, low = high | (known & (stored == ends.max)), low | (known & (stored == ends.min))
    _warn_of_plateaus(celsius, as_in_file, high, notes)
    return Thermogram(celsius.astype(np.float32), high, low, file_format, notes=notes)


def stated_unit(text: str) -> str | None:
    """The unit in a field that names one. Refuses a quantity that is no temperature."""
    if re.search(r"count|raw|signal|radian|digit|\bdl\b|\badu\b|w/", text, re.IGNORECASE):
        raise InputError(f"the file's values are in {text[:40]!r}. {_COUNTS}")
    # A degree sign that went through the wrong code page is some other symbol.
    units = named_units(f"[{re.sub(r'^[^A-Za-z]+', '', text)}]") or named_units(text)
    return units.pop() if len(units) == 1 else None


def with_hinted_unit(options: Options, unit: str, source: str, notes: Notes) -> Options:
    """A hint yields to the user's own word."""
    if options.unit is not None:
        return options
    notes.assume(f"The values are taken as {UNIT_NAMES[unit]}, going by {source} (see `unit`).")
    return replace(options, unit=unit)


def _agreed_option(key: str, stated: _T | None, given: _T | None) -> _T | None:
    if stated is None or given is None:
        return given if stated is None else stated
    close = isinstance(stated, float) and abs(stated - float(given)) < 1e-6 * abs(stated)
    if stated != given and not close:
        raise InputError(f"{key} is given as {given}, but the file says {stated}. Leave `{key}` out.")
    return stated


def _drop_fill_values(values: Floats, dtype: np.dtype[np.generic], notes: Notes) -> None:
    """The marks that mapping programs use for an empty pixel are no temperature in any unit."""
    if dtype.kind == "f":
        lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        usual = lowest in (-999, -9999, -10000, -32767, -32768, -99999) or lowest < -1e30
        for mark in [lowest] * bool(usual) + [highest] * bool(highest > 1e30):
            _mark_empty(values, values == mark, f"{mark:.6g}", notes)
    if np.isnan(values).all():
        raise InputError("no pixel holds a value. Check `no_data`, or export the frame again.")


def _mark_empty(values: Floats, empty: Bools, shown: str, notes: Notes) -> None:
    values[empty] = np.nan
    notes.assume(f"{np.count_nonzero(empty):,} pixels that hold {shown} are taken as empty.")


def _look_like_counts(values: Floats) -> bool:
    """Cameras resolve hundredths of a degree, so a varied frame of whole numbers is something else."""
    whole = all(not (np.abs(own - np.rint(own)) > 0).any() for own in (values.ravel()[::97], values))
    return whole and len(np.unique(values)) > 8


def _ask_for_scale(values: Floats) -> InputError:
    known = values[~np.isnan(values)]
    ends = np.percentile(known[known != 0] if known.any() else known, [1, 99])
    readings = {
        f'unit = "{unit}", scale = {scale}' + f", offset = {offset}" * bool(offset): to_celsius(
            ends * scale + offset, unit
        )
        for unit, scale, offset in _USUAL_SCALES
    }
    likely = "; ".join(
        f"{keys} gives about {low:.1f} to {high:.1f} C"
        for keys, (low, high) in readings.items()
        if low > (-60 if "offset" in keys else -100) and high < 1000
    )
    return InputError(
        f"the values are whole numbers from {known.min():.6g} to {known.max():.6g}, and the file does not "
        "say what they stand for. If they are scaled temperatures, give `unit` and `scale` (degrees per "
        f"count), and any `offset`, as the exporting program states them{': ' * bool(likely)}{likely}. {_COUNTS}"
    )


def _unstated_unit(values: Floats, notes: Notes) -> str:
    # Zeros are left out, since an empty border would hide that the rest is kelvin.
    hot = np.count_nonzero(values > _KELVIN_LIKE)
    if hot > 0.98 * np.count_nonzero(np.abs(values) > 0):
        span = f"the values run from {np.nanmin(values):.6g} to {np.nanmax(values):.6g}"
        if np.nanmedian(values) > HOTTEST_C:
            raise InputError(f"{span}, too high for degrees. {_COUNTS}")
        raise InputError(
            f"{span}, and the file does not say whether they are kelvin or a very hot scene. "
            'Give unit = "K", "C" or "F".'
        )
    if (float(np.nanmin(values)), float(np.nanmax(values))) in ((0, 1), (0, 255)):
        raise InputError(
            f"the values run from exactly 0 to {np.nanmax(values):g}, as a picture's grey levels do. "
            f"{_COUNTS} If they are degrees after all, give `unit`."
        )
    notes.assume(f"The file names no unit; its values are taken as {UNIT_NAMES['C']} (see `unit`).")
    return "C"


def _check_possible(celsius: Floats, stored: Array, notes: Notes) -> None:
    if np.nanmin(celsius) >= -120 and np.nanmax(celsius) <= HOTTEST_C:
        return
    absolute_zero = np.abs(celsius + ZERO_C_K) < 0.01
    if absolute_zero.any() and (celsius > COLDEST_C).any():
        _mark_empty(celsius, absolute_zero, "0 K", notes)
    wrong = (celsius < COLDEST_C) | (celsius > HOTTEST_C)
    if wrong.any():
        row, column = np.unravel_index(np.argmax(wrong), wrong.shape)
        raise InputError(
            f"pixel [{column}, {row}] comes to {celsius[row, column]:.6g} C, which no camera measures "
            f"({np.count_nonzero(wrong):,} such pixels). If the value marks an empty pixel, give "
            f"{_as_no_data(stored[row, column])}; else check `unit`, `scale` and `offset`. {_COUNTS}"
        )
    if np.count_nonzero(celsius < -120) > np.count_nonzero(celsius >= -120):
        levels, counts = np.unique(stored[celsius < -120], return_counts=True)
        raise InputError(
            f"most of the frame comes to about {np.nanmedian(celsius):.0f} C, which no camera measures. "
            "Check `unit`, `scale` and `offset`. "
            f"If that marks empty pixels, give {_as_no_data(levels[counts.argmax()])}."
        )


def _range_ends(celsius: Floats, notes: Notes) -> tuple[Bools, Bools]:
    """The pixels that the export has clipped, high and low."""
    bottom_c, top_c = float(np.nanmin(celsius)), float(np.nanmax(celsius))
    floor = abs(bottom_c - _FLIR_FLOOR_C) < _FLIR_MARGIN_K
    floor = floor or (bottom_c < _WARMEST_FLOOR_C and _is_cut_at(celsius, bottom_c))
    ceiling = top_c > _COOLEST_CEILING_C and _is_cut_at(celsius, top_c)
    high = celsius == top_c if ceiling else np.zeros(celsius.shape, bool)
    low = celsius == bottom_c if floor else np.zeros(celsius.shape, bool)
    for clipped, end_c, beyond in ((high, top_c, "hotter"), (low, bottom_c, "colder")):
        if clipped.any():
            notes.assume(
                f"{np.count_nonzero(clipped):,} pixels read {end_c:.2f} C, where the export's range ends. "
                f"They are taken as clipped: the scene is {beyond} there."
            )
    return high, low


def _warn_of_plateaus(celsius: Floats, stored: Array | None, marked: Bools, notes: Notes) -> None:
    """`stored` holds the numbers that `no_data` is compared with; None where the format takes no `no_data`."""
    top_c = float(np.nanmax(celsius))
    causes = {top_c: "If the camera saturated there, the heat loss is too low"}
    if stored is not None:
        for zero_c in {0.0, *celsius[(stored == 0) & ~np.isnan(celsius)][:1].tolist()}:
            causes.setdefault(zero_c, "If that marks an empty pixel, it is no temperature")
    for value_c, cause in causes.items():
        flat = (celsius == value_c) & ~marked
        if _is_plateau(celsius, value_c, np.count_nonzero(flat)):
            cure = "use a higher range" if stored is None else f"give {_as_no_data(stored[flat][0])}"
            found = f"{np.count_nonzero(flat):,} pixels read exactly {value_c:.6g} C"
            notes.warn("pixels_in_doubt", f"{found}. {cause}: {cure}.")


def _as_no_data(stored: np.generic) -> str:
    """The option that marks this stored number, with the digits to match it exactly."""
    digits = np.format_float_positional(stored, trim="-") if isinstance(stored, np.floating) else str(stored)
    return f"`no_data = {digits}`, the value as the file stores it"


def _is_cut_at(celsius: Floats, end_c: float) -> bool:
    """A clipped scene runs right up to its plateau. An even sky or surface stands apart from the rest."""
    if abs(end_c - 5 * round(end_c / 5)) > _OFF_ROUND_K:
        return False
    count = np.count_nonzero(celsius == end_c)
    near = celsius[(np.abs(celsius - end_c) < 1) & (celsius != end_c)]
    return bool(len(near) >= count / 20) and len(np.unique(near)) >= 5 and _is_plateau(celsius, end_c, count)


def _is_plateau(celsius: Floats, value_c: float, count: int | np.intp) -> bool:
    if count < max(20, celsius.size // 1000):
        return False
    levels, counts = np.unique(celsius[~np.isnan(celsius)], return_counts=True)
    place = int(np.searchsorted(levels, value_c))
    around = np.delete(counts[max(place - 3, 0) : place + 4], min(place, 3))
    return bool(len(levels) > 50 and count > 10 * around.max())
