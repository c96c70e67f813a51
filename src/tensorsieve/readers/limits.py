"""The largest tables and alignments that are read. Past these, input is refused."""

from tensorsieve.errors import InputError

MAX_BYTES = 2**31  # of one file, after decompression
MAX_LINE_BYTES = 2**25
MAX_LINES = 20_000_000
MAX_COLUMNS = 2_000_000
MAX_CELLS = 500_000_000
MAX_DISTINCT_VALUES = 25_000_000
MAX_WORKBOOK_BYTES = 2**29  # after decompression
MAX_WORKBOOK_CELLS = 20_000_000


def check_limit(file: str, amount: int, limit: int, what: str) -> None:
    """Refuse a file that has more than `limit` of `what`, such as "columns"."""
    if amount > limit:
        raise InputError(
            f"{file} has more than {limit:,} {what}, which is the limit. Check that it is the "
            "right file; genotypes of this size belong in a PLINK or VCF file."
        )
