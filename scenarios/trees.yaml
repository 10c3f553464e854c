# Every kind of tree, and the spanning trees of three network graphs.
# The shape decides the time and the traffic, and never the bytes.
processes: 256
stream:
  generate: {kind: uniform, length: 1_000_000, distinct: 300_000}
  sharding: random
  order: shuffled
topology: [star, chain, binary, 8-ary, binomial, random, grid, small-world, scale-free]
network: {latency: 2ms, bandwidth: 100Mbit}
