"""The protocol with no Trio, clock or network: state machines joined in memory."""

import random

import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

import sim
import sketches
from sim.algorithms import LibraryAlgorithm
from sim.protocol.machine import Answer, Build, Built, Received, Send, Started, TimedOut, Timing
from sim.protocol.messages import Kind, Message, decode, encode
from sim.protocol.shard_set import ShardSet
from sim.protocol.tree import TreeMachine
from sim.trees import Tree
from tests.sim.support import small

TIMING = Timing(True, 10, 3, 10**6, 10, 10, 10)


def machines(graph, algorithm="karayel"):
    chosen = LibraryAlgorithm(sim.load_scenario(small(sketch={"algorithm": algorithm})))
    tree = Tree.spanning(graph)
    return chosen, [TreeMachine(process, chosen, TIMING, tree) for process in sorted(graph)]


def sent(actions):
    return [(a.receiver, a.message.kind) for a in actions if isinstance(a, Send)]


@given(st.integers(1, 9), st.integers(), st.sampled_from(["karayel", "knw-l0"]))
def test_any_order_of_delivery_with_repeats_counts_each_shard_once(processes, seed, name):
    chance = random.Random(seed)
    algorithm, everyone = machines(nx.random_labeled_tree(processes, seed=seed), name)
    pending, answers = [(0, Started(algorithm.seed_bytes, False))], []
    while pending:
        process, event = pending.pop(chance.randrange(len(pending)))
        for action in everyone[process].handle(0, event):
            if isinstance(action, Send):
                copies = 1 + (chance.random() < 0.3)
                pending += [(action.receiver, Received(process, action.message))] * copies
            elif isinstance(action, Build):
                action.sketch.update([process, -1])
                pending.append((process, Built(True)))
            elif isinstance(action, Answer):
                answers.append(action.complete)
    expected = sketches.new(algorithm.seed)
    expected.update([*range(processes), *[-1] * processes])
    assert answers == [True]
    assert everyone[0].sketch == expected


def test_a_silent_child_is_asked_again_and_then_its_children_are_adopted():
    algorithm, (root, *_) = machines(nx.path_graph(3))
    assert sent(root.handle(0, Started(algorithm.seed_bytes, False))) == [(1, Kind.SEED)]
    later = [sent(root.handle(time, TimedOut(1))) for time in (10, 30, 70)]
    assert later == [[(1, Kind.SEED)], [(1, Kind.SEED)], [(2, Kind.SEED)]]


def test_an_orphan_turns_to_its_grandparent_and_then_to_the_root():
    _, everyone = machines(nx.path_graph(5))
    calls = sent(everyone[4].handle(0, Started(None, True)))
    for _ in range(8):
        calls += sent(everyone[4].handle(0, TimedOut(calls[-1][0])))
    assert calls == [(ancestor, Kind.HELLO) for ancestor in (3, 2, 0) for _ in range(3)]


def test_resending_backs_off_to_a_ceiling():
    assert [TIMING.backoff(sent) for sent in range(1, 6)] == [10, 20, 40, 40, 40]


def test_every_flipped_bit_of_a_frame_is_noticed():
    message = Message(Kind.SKETCH, b"shards", b"payload")
    frame = encode(message)
    assert decode(frame) == message
    for bit in range(8 * len(frame)):
        assert decode((int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))) is None


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 5))))
def test_a_shard_set_equals_a_python_set(ranges):
    ours, expected = ShardSet(), set()
    for start, length in ranges:
        more = set(range(start, start + length))
        assert ours.shared_with(ShardSet(start, start + length)) == len(expected & more)
        ours.update(ShardSet(start, start + length))
        expected |= more
    ours = ShardSet.from_bytes(ours.to_bytes())
    assert ({rank for rank in range(30) if rank in ours}, len(ours)) == (expected, len(expected))
