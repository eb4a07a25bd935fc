"""How large a recording may be."""

FILE_BYTES = 4 << 30  # of a file, and of the samples in a .sr once unpacked
CHANGES = 50_000_000  # instants at which a wanted line changes
SPAN_PS = 10**18
SPAN = f"{SPAN_PS // 10**12:,} s"
LINE_BYTES = 1 << 20
HEADER_LINES = 1000  # above the first row of a CSV
HEADER_BYTES = 16 << 20  # of the declarations in a VCD
METADATA_BYTES = 1 << 20  # of the settings in a .sr
NUMBER_CHARACTERS = 48
