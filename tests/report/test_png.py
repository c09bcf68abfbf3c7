import io

import numpy as np
import pytest
from PIL import Image

from thermomesh.report.png import palette_png


@pytest.mark.parametrize("shape", [(1, 1), (37, 101)])
def test_pillow_reads_the_same_colours(shape):
    random = np.random.default_rng(0)
    index, colours = random.integers(0, 250, shape, np.uint8), random.integers(0, 256, (250, 3), np.uint8)
    data = palette_png(index, colours.tobytes())
    Image.open(io.BytesIO(data)).verify()  # its checksums
    np.testing.assert_array_equal(Image.open(io.BytesIO(data)).convert("RGB"), colours[index])
