"""A figure as the bytes of its two files, at the least cost: drawing is most of a report's time."""

import struct

import numpy as np
from isal import isal_zlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from single_fmri.report import style

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS_PER_CHANNEL, _RGB = 8, 2
_METRES_PER_INCH = 0.0254


def figure_files(figure: Figure) -> dict[str, bytes]:
    """Return the figure as `png` and as `svg`. It is laid out once, and drawn once for each."""
    with style.house_style():
        figure.set_dpi(style.DPI)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        figure.set_layout_engine(None)  # With any engine, even "none", saving draws twice.
    return {"png": png_bytes(np.asarray(canvas.buffer_rgba())), "svg": style.render(figure, "svg")}


def png_bytes(pixels: np.ndarray) -> bytes:
    """Encode opaque pixels, (height, width, 3 or 4).

    Pillow tries every filter on every row. For a figure that takes five times as long as this, and
    gives a file of the same size.
    """
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), dtype=np.uint8)  # A leading 0 means "not filtered".
    for channel in range(3):
        rows[:, 1 + channel :: 3] = pixels[:, :, channel]
    per_metre = round(style.DPI / _METRES_PER_INCH)
    chunks = (
        b"IHDR" + struct.pack(">IIBBxxx", width, height, _BITS_PER_CHANNEL, _RGB),
        b"pHYs" + struct.pack(">II?", per_metre, per_metre, True),
        b"IDAT" + isal_zlib.compress(rows.tobytes(), 1),
        b"IEND",
    )
    return _PNG_SIGNATURE + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", isal_zlib.crc32(chunk))
        for chunk in chunks
    )
