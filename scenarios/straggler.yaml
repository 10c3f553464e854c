# One process is a hundred times slower than the rest. It answers when probed, so nobody takes
# it for dead, and every tree waits for it: no shape can hide a straggler.
processes: 32
stream:
  generate: {kind: uniform, length: 2_000_000, distinct: 500_000}
topology: [star, binary, chain]
network: {latency: 2ms}
faults:
  - {straggler: 17, slowdown: 100}
