# The default sketch with a table small enough that its cut-off rises, at different moments in
# different processes. The shards overlap and each is shuffled, and the bytes still agree.
processes: 32
sketch: {algorithm: karayel, epsilon: 0.1, delta: 0.05}
stream:
  generate: {kind: uniform, length: 1_000_000, distinct: 400_000}
  sharding: overlapping
  order: shuffled
topology: [star, chain, binary, random]
network: {latency: 5ms, bandwidth: 10Mbit}
