"""How large a table may be. The command line checks this as it reads, before numba is loaded."""

# Two gigabytes of numbers, and as much again for each table of the result.
MAX_CELLS = 250_000_000
# Each column has a model of its own errors.
MAX_COLUMNS = 100_000


def size_fault(height: int, width: int) -> str | None:
    if height * width <= MAX_CELLS and width <= MAX_COLUMNS:
        return None
    return (
        f"The table has {height:,} rows and {width:,} columns, and the limits are {MAX_CELLS:,} cells and "
        f"{MAX_COLUMNS:,} columns. Complete it in parts, or fit its known cells as ratings."
    )
