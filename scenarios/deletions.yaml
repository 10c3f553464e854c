# Half of the insertions are taken back, mostly at other processes than the one that saw them.
# knw-l0 sketches add up, so a sketch merged twice would count twice: under duplication and a
# restart, the protocol must count each shard exactly once.
processes: 16
sketch: {algorithm: knw-l0, epsilon: 0.1}
stream:
  generate: {kind: uniform, length: 100_000, distinct: 50_000, deletions: 50%}
  sharding: random
topology: [star, binary, chain]
network: {latency: 5ms, loss: 10%, duplicate: 20%}
faults:
  - {crash: 1, at: 20ms, restart: 500ms}
