"""Rewrites a small file in the blocks that it already has, which works on a full disk."""

import os
from pathlib import Path

_BLOCK_BYTES = 4096


def overwrite(path: Path, data: bytes) -> None:
    """Replace a file's content, padded with spaces, and let only its owner read it.

    The data has reached the disk on return. Raises OSError.
    """
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+b") as file:
        status = os.fstat(file.fileno())
        if status.st_mode & 0o077:
            os.fchmod(file.fileno(), 0o600)
        whole_blocks_bytes = -(-len(data) // _BLOCK_BYTES) * _BLOCK_BYTES
        file.write(data.ljust(max(whole_blocks_bytes, status.st_size)))
        file.flush()
        os.fsync(file.fileno())
