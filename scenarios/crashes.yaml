# Inner processes and the root crash, lose their memory and restart. Each gets the seed and its
# children's sketches again, and orphans find a new parent meanwhile.
# Add `--set faults[0].restart=null` to see a shard lost for good.
processes: 32
stream:
  generate: {kind: uniform, length: 1_000_000, distinct: 200_000}
topology: [chain, binary, random]
network: {latency: 10ms, jitter: 2ms}
faults:
  - {crash: 1, at: 30ms, restart: 5s}
  - {crash: [2, 6], at: 60ms, restart: 400ms}
  - {crash: 0, at: 1s, restart: 1.5s}
