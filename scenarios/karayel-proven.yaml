# Karayel's algorithm with the constants of its proof. Its seed is tens of kilobytes, and its
# sketch is larger than this set: compare the bytes with `--set sketch.algorithm=karayel`.
# The theorem assumes `seed: random`; a fixed seed makes the run replayable.
processes: 8
sketch: {algorithm: karayel-proven, epsilon: 0.1, delta: 0.05, seed: 0}
stream:
  generate: {kind: uniform, length: 10_000, distinct: 5_000}
topology: [star, chain, binary]
network: {latency: 5ms, bandwidth: 100Mbit}
