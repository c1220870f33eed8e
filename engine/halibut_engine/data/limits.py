"""Limits on size, far above real use. They keep a wrong file from filling the memory."""

MOST_YEARS = 1000
MOST_AGES = 200
LONGEST_FISH = 999  # the largest length bin
MOST_SURVEYS = 200
MOST_TAG_ROWS = 100_000
MOST_CELLS = 2_000_000  # on one sheet
LAST_YEAR = 3000
LONGEST_NAME = 100
LARGEST_FILE = 200_000_000  # bytes
LARGEST_UNPACKED = 1_000_000_000
