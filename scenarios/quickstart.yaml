# 64 processes count a million page views, and merge along four very different trees.
# Every tree ends in the bytes that one process would have made of the whole stream.
processes: 64
stream:
  generate: {kind: zipf, length: 1_000_000, distinct: 100_000}
topology: [star, chain, binary, random]
network: {latency: 20ms, bandwidth: 10Mbit}
