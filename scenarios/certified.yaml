# A proved guarantee at a usable size: every tree ends in the same 6.6 kB, over a lossy network.
# The theorem assumes `seed: random`; a fixed seed makes the run replayable.
processes: 16
sketch: {algorithm: certified, epsilon: 0.02, delta: 0.05, seed: 0}
stream:
  generate: {kind: uniform, length: 400_000, distinct: 200_000}
topology: [star, chain, binary]
network: {latency: 5ms, bandwidth: 100Mbit, loss: 0.05}
