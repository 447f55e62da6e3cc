"""Sizes past which input is refused. All lie far above real use; they keep a mistake from exhausting the machine."""

MEGABYTE = 1_000_000

CONFIG_BYTES = 1 * MEGABYTE
YAML_DEPTH = 40
YAML_VALUES = 500_000  # counted with every alias expanded

TABLE_BYTES = 100 * MEGABYTE
UNPACKED_WORKBOOK_BYTES = 250 * MEGABYTE
ROWS = 1_000_000
COLUMNS = 500
CELLS = 20_000_000
LINE_CHARACTERS = 100_000
TITLE_ROWS = 500  # searched for the header

LIFE = 10_000_000
FLIGHTS = 1_000_000_000
RESULT_ROWS = 100_000
SAMPLES = 10_000_000
INSPECTIONS = 2_000
SITES = 100_000
HORIZON_YEARS = 100
SLOTS = 240  # of a programme, whose tables grow with their square
CHAIN_STEPS = 1_000_000
NAME_BYTES = 100
