# Three processes are cut off for five seconds, and two others can hear but not be heard.
# The root keeps asking for their shards, and has them soon after the network heals.
processes: 32
stream:
  generate: {kind: uniform, length: 1_000_000, distinct: 200_000}
topology: [star, binary, grid]
network: {latency: 10ms, jitter: 2ms}
faults:
  - {partition: [1, 2, 3], at: 0s, heal: 5s}
  - {partition: [9, 10], at: 15ms, heal: 2s, direction: out}
