# What does loss cost? Run `distinctly sweep loss`.
# Time and traffic grow with every resend, and the digest stays the same in every row.
processes: 32
stream:
  generate: {kind: zipf, length: 200_000, distinct: 50_000}
topology: [star, chain, binary]
network: {latency: 20ms, jitter: 5ms, bandwidth: 10Mbit}
costs: {build_rate: 10_000}
sweep:
  vary:
    network.loss: [0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5]
  repeats: 10
