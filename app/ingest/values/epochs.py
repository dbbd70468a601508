"""Dates that are a number: a count since 1970, a spreadsheet's serial, or 20240131."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..columnar import flags, matches
from ..options import DateFormat
from .calendar import NOT_A_DATE, Micros, from_fields

NUMBER = r"^-?[0-9]{1,19}([.,][0-9]*)?([eE]\+?[0-9]{1,2})?$"

_DAY = 86_400_000_000
_MICROS: dict[DateFormat, float] = {
    "seconds": 1e6,
    "milliseconds": 1e3,
    "microseconds": 1,
    "nanoseconds": 1e-3,
    "serial": _DAY,
}
UNITS: list[DateFormat] = [*_MICROS, "yyyymmdd"]
_SERIAL_OF_1970 = 25_569
# 1973 to 2103. No two units give the same number a date in these years, so the number tells its unit.
_LIKELY = 100_000_000_000_000, 4_200_000_000_000_000


class Numbers:
    def __init__(self, texts: pa.Array) -> None:
        """`texts` all match NUMBER."""
        all_digits = flags(pc.ascii_is_decimal(texts)).all()
        self.values = np.asarray(
            (texts if all_digits else pc.replace_substring(texts, ",", ".")).cast(pa.float64())
        )
        self._texts = texts

    def as_unit(self, unit: DateFormat) -> Micros:
        if unit == "yyyymmdd":
            return self._as_calendar()
        micros = (self.values - (_SERIAL_OF_1970 if unit == "serial" else 0)) * _MICROS[unit]
        # A serial is a binary fraction of a day, and means the nearest millisecond.
        micros = np.round(micros, -3 if unit == "serial" else 0)
        in_range = abs(micros) < 9e18
        result = np.where(in_range, np.where(in_range, micros, 0).astype(np.int64), NOT_A_DATE)
        if unit == "nanoseconds":  # They have more digits than a float holds.
            whole = matches(self._texts, r"^[0-9]{4,}$")
            result[whole] = np.asarray(
                pc.utf8_slice_codeunits(self._texts.filter(whole), 0, -3).cast(pa.int64())
            )
        return result

    def likely(self, unit: DateFormat) -> NDArray[np.bool_]:
        if unit == "yyyymmdd":
            micros = self._as_calendar()
        else:
            micros = (self.values - (_SERIAL_OF_1970 if unit == "serial" else 0)) * _MICROS[unit]
        return (micros >= _LIKELY[0]) & (micros <= _LIKELY[1])

    def _as_calendar(self) -> Micros:
        """20240131, or 20240131235959."""
        usable = (self.values >= 1e7) & (self.values < 1e14) & (self.values % 1 == 0)
        digits = np.where(usable, self.values, 0).astype(np.int64)
        day, clock = np.divmod(np.where(digits < 10**8, digits * 10**6, digits), 10**6)
        micros = from_fields(
            day // 10**4, day // 100 % 100, day % 100, clock // 10**4, clock // 100 % 100, clock % 100
        )
        return np.where(day >= 10**7, micros, NOT_A_DATE)
