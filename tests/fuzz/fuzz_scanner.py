"""Fuzzes the scanner: every C path against the Python definition, and that against pyarrow."""

import sys

import atheris

with atheris.instrument_imports(include=["sketches.kernels.definitions.scanner"]):
    from sketches.kernels.definitions.scanner import NONE, Dialect

from tests.sketches.kernels.scanning import check_against_pyarrow, check_scanners_agree

STRIPE_SIZE = 16384

# Half of all bytes become ones that matter to a scanner.
SPECIAL = b',,,,""""\n\n\r; \taN'
BIASED = bytes(range(0x20, 0x60)) + SPECIAL * 8 + bytes([0, 0xA9, 0xC3, 0xFF]) + b"x" * 60


def check(data):
    source = atheris.FuzzedDataProvider(data)
    width = source.ConsumeIntInRange(1, 4)
    wanted = tuple(dict.fromkeys(source.ConsumeIntInRange(0, width - 1) for _ in range(width)))
    dialect = Dialect(
        delimiter=source.PickValueInList(list(b",;\t ")),
        quote=source.PickValueInList([ord('"'), NONE]),
        width=width,
        utf8=source.ConsumeBool(),
        wanted=wanted,
        counted=source.ConsumeIntInRange(1, len(wanted)),
        nulls=source.PickValueInList([(), (b"N", b'a"')]),
    )
    # Options that pyarrow has no match for.
    unusual = dialect._replace(
        delimiter=source.PickValueInList([dialect.delimiter, NONE]),
        padded=source.ConsumeBool(),
        ragged=source.ConsumeBool(),
        escape=source.PickValueInList([NONE, ord("\\")]),
        comment=source.PickValueInList([b"", b"#", b"aN"]),
        suspicious=True,
        header=(b"a", b"N", b"", b"x")[:width],
        skip_header=source.ConsumeBool(),
        prefixes=(b"x", b"N;"),
        markers=(b"aN", b"xx"),
        whole_numbers=(0,),
    )
    final, capacity = source.ConsumeBool(), source.ConsumeIntInRange(1, 200)
    biased = source.ConsumeBool()
    # A long first row puts the end of the C code's first stripe somewhere in the text.
    filler = source.PickValueInList([0, 0, 0, STRIPE_SIZE - source.ConsumeIntInRange(0, 255)])
    text = source.ConsumeBytes(source.remaining_bytes())
    if biased:
        text = text.translate(BIASED)
    if filler:
        text = b"x" * filler + bytes([dialect.delimiter]) * (width - 1) + b"\n" + text

    check_scanners_agree(text, unusual, final, capacity)
    check_against_pyarrow(text, dialect)


if __name__ == "__main__":
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
