# A wide-area network that loses, repeats, reorders and damages messages, seeds included.
# Resending costs time and traffic. Merging is idempotent, so it costs nothing else.
processes: 48
stream:
  generate: {kind: zipf, length: 1_000_000, distinct: 100_000}
topology: [star, binary, small-world]
network:
  latency: {median: 30ms, p99: 150ms}
  bandwidth: 10Mbit
  loss: 20%
  duplicate: 10%
  reorder: 10%
  corrupt: 5%
  links:
    - {between: [0, 1], latency: 300ms, bandwidth: 512kbit}   # by satellite
