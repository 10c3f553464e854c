"""The expander's spectrum on small graphs, and its walks against their definition."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketches.papers.families.expander import Expander, label_bits, power_for
from tests.sketches import paper


def adjacency(vertices, power):
    graph, matrix = Expander(vertices, power), np.zeros((vertices, vertices))
    for number in range(vertices * 16**power):
        start, end = graph.walk(number, 2)
        matrix[start, end] += 1
    return matrix


def assert_expander(matrix, degree, bound):
    assert (matrix == matrix.T).all()
    assert (matrix.sum(axis=1) == degree).all()
    *others, largest = sorted(abs(np.linalg.eigvalsh(matrix / degree)))
    assert largest == pytest.approx(1)
    assert max(others, default=0) <= bound


def test_the_neighbours_of_vertex_3_of_10():
    neighbours = [Expander(10, 1).walk(3 * 16 + label, 2)[1] for label in range(16)]
    assert neighbours == [3, 1, 0, 5, 3, 1, 2, 7, 5, 5, 2, 9, 5, 5, 4, 1]


@pytest.mark.slow
def test_every_small_graph_is_regular_symmetric_and_within_its_bound():
    for vertices in [*range(1, 130), 200, 256, 512]:
        assert_expander(adjacency(vertices, 1), 16, (8 + 5 * math.sqrt(2)) / 16)


@pytest.mark.parametrize(("vertices", "bound"), [(37, 0.91), (64, 0.91), (10, 0.86)])
def test_a_power_meets_the_bound_that_it_was_chosen_for(vertices, bound):
    power = power_for(math.log(bound))
    matrix = adjacency(vertices, power)
    assert (matrix == np.linalg.matrix_power(adjacency(vertices, 1), power)).all()
    assert_expander(matrix, 16**power, bound)


def test_the_power_is_the_least_that_meets_the_bound():
    assert [power_for(math.log(bound)) for bound in (2, 1, 0.96, 0.94, 1 / 16)] == [0, 0, 1, 2, 55]
    assert power_for(-5) == 98


def test_a_uniform_number_gives_a_uniform_walk():
    matrix = adjacency(5, 1)
    walks = Counter(tuple(Expander(5, 1).walk(z, 3)) for z in range(5 << label_bits(1, 3)))
    assert all(count == matrix[u, v] * matrix[v, w] for (u, v, w), count in walks.items())


@given(
    vertices=st.integers(1, 10**40) | st.integers(0, 300).map(lambda bits: 2**bits),
    power=st.integers(0, 30) | st.just(1500),
    length=st.integers(1, 4),
    salt=st.integers(),
)
def test_a_walk_is_decoded_as_defined(vertices, power, length, salt):
    number = random.Random(salt).randrange(vertices << label_bits(power, length))
    assert Expander(vertices, power).walk(number, length) == paper.walk(
        vertices, power, number, length
    )


@pytest.mark.parametrize("number", [-1, 10 * 16**2])
def test_a_number_beyond_the_walks_is_refused(number):
    with pytest.raises(ValueError, match="no walk"):
        Expander(10, 1).walk(number, 3)
