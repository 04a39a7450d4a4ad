"""Numbers stored in single precision, where 5.2 is 5.19999981 and so falls short of a limit of 5.2."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def as_decimals(numbers: np.ndarray) -> np.ndarray:
    """Single-precision numbers as the decimals that were typed.

    Whole numbers stay, and so does a column of computed values.
    """
    numbers = numbers.astype(float)
    fractional = np.isfinite(numbers) & (numbers != np.trunc(numbers))
    shortest = pa.array(numbers[fractional].astype(np.float32)).cast(pa.string())
    digits = pc.utf8_length(pc.replace_substring_regex(shortest, r"^[-0.]+|\.|e.*", "")).to_numpy()
    # Computed values fill all 7 to 9 digits, apart from about one in ten.
    if (digits <= 7).all() or (digits <= 6).mean() > 0.15:
        numbers[fractional] = shortest.cast(pa.float64()).to_numpy()
    return numbers


def was_single(numbers: np.ndarray) -> bool:
    """Whether doubles passed through single precision, as a Stata column does on its way to R or SPSS.

    Halves, quarters and the like are exact in either, and prove nothing.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        fits = np.array_equal(numbers.astype(np.float32), numbers, equal_nan=True)
        return fits and bool((numbers % 2**-8 > 0).any())
