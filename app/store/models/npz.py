"""An ordinary uncompressed .npz, laid out so that its arrays can be used where they lie."""

import io
import math
import mmap
import struct
from collections.abc import Mapping
from typing import IO, Any, cast
from zipfile import ZipFile, ZipInfo

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

# A member's header ends with the sizes of the name and of the extra fields that follow it.
_MEMBER_HEADER = struct.Struct("<26xHH")
_EXTRA_HEADER = struct.Struct("<HH")
_ZIP64_FIELD_BYTES = 20
_PADDING_FIELD = 0xD935  # The id that Android's zipalign pads with.


def pack(arrays: Mapping[str, NDArray[Any]]) -> memoryview:
    """An .npy pads its own header to a cache line, so it is enough to start each member on one."""
    file = io.BytesIO()
    with ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            member = ZipInfo(f"{name}.npy")
            headers = _MEMBER_HEADER.size + len(member.filename) + _EXTRA_HEADER.size + _ZIP64_FIELD_BYTES
            padding = -(file.tell() + headers) % npy.ARRAY_ALIGN
            member.extra = _EXTRA_HEADER.pack(_PADDING_FIELD, padding) + bytes(padding)
            with archive.open(member, "w", force_zip64=True) as content:
                npy.write_array(content, np.asarray(array, order="C"), (1, 0), allow_pickle=False)
    return file.getbuffer()


def unpack(content: mmap.mmap | bytes) -> dict[str, NDArray[Any]]:
    """Views of the content, which they keep alive. Only an array that is not aligned is copied."""
    file = io.BytesIO(content) if isinstance(content, bytes) else cast(IO[bytes], content)
    arrays = {}
    for member in ZipFile(file).infolist():
        skipped = sum(_MEMBER_HEADER.unpack_from(content, member.header_offset))
        file.seek(member.header_offset + _MEMBER_HEADER.size + skipped)
        npy.read_magic(file)
        shape, by_column, dtype = npy.read_array_header_1_0(file)
        flat = np.require(np.frombuffer(content, dtype, math.prod(shape), file.tell()), requirements="A")
        arrays[member.filename.removesuffix(".npy")] = flat.reshape(shape, order="F" if by_column else "C")
    return arrays
