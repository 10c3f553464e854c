# How does speed-up grow with the number of processes? Run `distinctly sweep speedup`.
# A chain pays a latency for each process, a star queues every sketch at its root, and a binary
# tree pays for its depth alone. Add --calibrate to model this machine's real building rate.
processes: 64
stream:
  generate: {kind: uniform, length: 8_000_000, distinct: 2_000_000}
topology: [star, chain, binary]
network: {latency: 200us, bandwidth: 1Gbit}
sweep:
  vary:
    processes: [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096]
  measure: true
