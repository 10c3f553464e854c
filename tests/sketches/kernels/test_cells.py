"""The code for sparse tables, against the plain Elias-gamma code of Karayel's §6.5."""

from array import array

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sketches import kernels
from sketches.kernels.definitions import cells as definition

native = kernels.native
in_c_and_python = pytest.mark.parametrize("coder", [native, definition], ids=["C", "Python"])


def as_words(levels):
    return array("Q", [at << 7 | level for at, level in sorted(levels.items())]).tobytes()


def gamma(number):
    return "0" * (number.bit_length() - 1) + f"{number:b}"


def papers_bits(levels, size, cutoff):
    return "".join(gamma(levels.get(at, cutoff - 1) - cutoff + 2) for at in range(size))


def bits_of(coded):
    return "".join(f"{byte:08b}" for byte in coded[1:])


@st.composite
def tables(draw, sizes):
    size, cutoff = draw(sizes), draw(st.integers(0, 64))
    levels = st.dictionaries(st.integers(0, size - 1), st.integers(cutoff, 64), max_size=40)
    return draw(levels), size, cutoff


ANY_TABLE = tables(st.integers(1, 60) | st.integers(1, 2**57) | st.just(2**57))


@settings(max_examples=200)
@given(ANY_TABLE)
def test_c_and_python_write_the_same_bytes_and_read_them_back(table):
    levels, size, cutoff = table
    coded = definition.encode_cells(as_words(levels), size, cutoff)
    assert native.encode_cells(as_words(levels), size, cutoff) == coded
    for coder in native, definition:
        assert coder.decode_cells(coded, size, cutoff, len(levels)) == as_words(levels)
        if levels:
            assert coder.decode_cells(coded, size, cutoff, len(levels) - 1) is None


@in_c_and_python
def test_a_table_that_is_a_third_full_has_the_papers_very_bits(coder):
    levels = {0: 3, 1: 4, 4: 9, 6: 3}
    coded = coder.encode_cells(as_words(levels), 11, 3)
    assert papers_bits(levels, 11, 3) == "010" "011" "11" "0001000" "1" "010" "1111"  # fmt: skip
    assert (coded[0], bits_of(coded)) == (0, papers_bits(levels, 11, 3) + "0")


@in_c_and_python
def test_runs_of_empty_cells_are_coded_by_length(coder):
    coded = coder.encode_cells(as_words({21: 0, 22: 1}), 32, 0)
    assert (coded[0], bits_of(coded)) == (3, "11" "010" "101" "011" "000" "11")  # fmt: skip


def test_no_pattern_of_runs_is_longer_than_the_papers_code():
    # Eight times over, so that a single bit too many is not hidden by the last byte's filling.
    for size in range(1, 13):
        for pattern in range(2**size):
            levels = {at: 0 for at in range(8 * size) if pattern >> at % size & 1}
            coded = native.encode_cells(as_words(levels), 8 * size, 0)
            assert 8 * (len(coded) - 1) <= 8 * size + 2 * len(levels)


@settings(max_examples=200)
@given(tables(st.integers(1, 400)))
def test_no_table_is_longer_than_the_papers_code(table):
    levels, size, cutoff = table
    coded = native.encode_cells(as_words(levels), size, cutoff)
    assert len(bits_of(coded)) < len(papers_bits(levels, size, cutoff)) + 8


@settings(max_examples=60)
@given(ANY_TABLE)
def test_damaged_bytes_are_refused_or_are_the_one_code_of_another_table(table):
    levels, size, cutoff = table
    coded = native.encode_cells(as_words(dict(list(levels.items())[:4])), size, cutoff)
    flipped = (
        (int.from_bytes(coded) ^ 1 << bit).to_bytes(len(coded)) for bit in range(8 * len(coded))
    )
    cut_or_extended = [*(coded[:end] for end in range(len(coded))), coded + b"\0", coded + b"\xff"]
    for data in flipped:
        cells = native.decode_cells(data, size, cutoff, 100)
        assert cells == definition.decode_cells(data, size, cutoff, 100)
        assert cells is None or native.encode_cells(cells, size, cutoff) == data
    for data in cut_or_extended:
        assert native.decode_cells(data, size, cutoff, 100) is None
        assert definition.decode_cells(data, size, cutoff, 100) is None


@pytest.mark.parametrize(
    ("words", "size", "cutoff"),
    [
        ([2 << 7, 1 << 7], 8, 0),
        ([8 << 7], 8, 0),
        ([1], 8, 2),
        ([65], 8, 0),
        ([0, 1 << 7], 1, 0),
        ([], 0, 0),
        ([], 2**57 + 1, 0),
        ([], 8, -1),
    ],
)
def test_the_c_encoder_refuses_what_is_no_table(words, size, cutoff):
    with pytest.raises(ValueError, match="table"):
        native.encode_cells(array("Q", words), size, cutoff)
