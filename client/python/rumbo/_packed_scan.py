"""The compact form of a scan, which reading.proto describes."""
from __future__ import annotations

import struct
from collections.abc import Iterable
from copy import deepcopy

from .v1.reading_pb2 import Reading, Scan

UNITS_PER_M = 1000
MOST_UNITS = 1 << 22
REPEAT, FLOAT, FIRST_STEP = 0, 1, 2


def _packed(values: Iterable[int | float]) -> bytes:
    """An int is a number of units, and a float is sent as it is."""
    out, last, last_float = bytearray(), 0, bytes(4)
    for value in values:
        if isinstance(value, int):
            step, last = value - last, value
            code = FIRST_STEP + (2 * step if step >= 0 else -2 * step - 1)
            while code >= 0x80:
                out.append(code & 0x7F | 0x80)
                code >>= 7
            out.append(code)
        elif (bits := struct.pack("<f", value)) == last_float:
            out.append(REPEAT)
        else:
            out.append(FLOAT)
            out += (last_float := bits)
    return bytes(out)


def _unpacked(packed: bytes, scale: int) -> list[float]:
    values: list[float] = []
    stream, last, last_float = iter(packed), 0, 0.0
    for byte in stream:
        code, shift = byte & 0x7F, 7
        while byte >= 0x80:
            byte = next(stream)
            code, shift = code | (byte & 0x7F) << shift, shift + 7
        if code == FLOAT:
            (last_float,) = struct.unpack("<f", bytes(next(stream) for _ in range(4)))
        elif code != REPEAT:
            last += (code - FIRST_STEP) >> 1 ^ -(code & 1)
        values.append(last / scale if code >= FIRST_STEP else last_float)
    return values


def _rounded(range_m: float) -> int | float:
    """The 32-bit float nearest to a whole millimetre may lie just beyond the half."""
    exact = range_m * UNITS_PER_M
    units = round(exact)
    return units if abs(units - exact) < 0.5 - exact / (1 << 24) else range_m


def pack(scan: Scan) -> None:
    """Rounds each return to the unit. No other range changes, and none becomes or ceases to be a return."""
    unit_m, widest_m = 1 / UNITS_PER_M, MOST_UNITS / UNITS_PER_M
    least_m, most_m = max(0, scan.range_min_m) + unit_m, min(widest_m, scan.range_max_m or widest_m) - unit_m
    if scan.ranges_m:
        scan.packed_ranges = _packed(_rounded(each) if least_m < each < most_m else each for each in scan.ranges_m)
        scan.ClearField("ranges_m")
    packed = _packed(int(each) if 0 < each <= MOST_UNITS and each.is_integer() else each for each in scan.intensities)
    if len(packed) < 4 * len(scan.intensities):
        scan.packed_intensities = packed
        scan.ClearField("intensities")


def plain(reading: Reading) -> Reading:
    """For a server that does not take the compact form."""
    if not reading.HasField("scan"):
        return reading
    copy = deepcopy(reading)
    copy.scan.ranges_m.extend(_unpacked(copy.scan.packed_ranges, UNITS_PER_M))
    copy.scan.intensities.extend(_unpacked(copy.scan.packed_intensities, 1))
    copy.scan.ClearField("packed_ranges")
    copy.scan.ClearField("packed_intensities")
    return copy
