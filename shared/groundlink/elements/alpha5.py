"""The five-character catalogue field of a TLE, with Alpha-5 for 100000 to 339999."""

import re

from groundlink.errors import quoted

MAX_TLE_ID = 339_999
# I and O are left out because they look like digits.
_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"


def decode_catalog_field(field: str) -> int:
    if re.fullmatch(r" *[0-9]{1,5}", field):
        return int(field)
    if re.fullmatch(f"[{_LETTERS}][0-9]{{4}}", field):
        return (_LETTERS.index(field[0]) + 10) * 10_000 + int(field[1:])
    raise ValueError(f"the catalogue number {quoted(field)} is neither digits nor Alpha-5")


def encode_catalog_field(norad_id: int) -> str:
    if not 0 <= norad_id <= MAX_TLE_ID:
        raise ValueError(f"a TLE cannot hold the number {norad_id}: its limit is {MAX_TLE_ID}")
    if norad_id < 100_000:
        return f"{norad_id:05}"
    return f"{_LETTERS[norad_id // 10_000 - 10]}{norad_id % 10_000:04}"
