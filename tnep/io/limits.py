"""How much input is accepted. Each limit is far above real use; docs/formats.md lists them."""

MAX_FILE_BYTES = 2**30
MAX_ROWS = 20_000_000
MAX_COLUMNS = 16_384
MAX_TABLE_CELLS = 200_000_000
# A header is looked for in this many rows at the top of a CSV file.
MAX_TITLE_ROWS = 200
# What a workbook or a .mat file may hold once it is unpacked.
MAX_UNPACKED_BYTES = 2**29
MAX_WORKBOOK_CELLS = 20_000_000
MAX_SHEET_ROWS = 1_048_576
MAX_NESTING = 40
MAX_FIELDS = 1000
# The statements of a .m file may compute this many numbers, and as many more a byte of the file.
COMPUTED_NUMBERS = 20_000_000
COMPUTED_NUMBERS_PER_BYTE = 8
# A reader stops looking once a table has this many faults.
MAX_FAULTS = 10_000
