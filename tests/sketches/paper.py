"""Karayel's definitions, written naively on dense tables: the oracle for `karayel-proven`.

Nothing here comes from the library.
"""

import math
from dataclasses import dataclass

MODULI = {64: 2**64 + 2**4 + 2**3 + 2 + 1, 128: 2**128 + 2**7 + 2**2 + 2 + 1}


def remainder(a, modulus):
    while a.bit_length() >= modulus.bit_length():
        a ^= modulus << (a.bit_length() - modulus.bit_length())
    return a


def multiply(a, b, bits):
    product = 0
    for i in range(b.bit_length()):
        if b >> i & 1:
            product ^= a << i
    return remainder(product, MODULI[bits])


def polynomial(number, x, bits):
    """Σ cᵢ·xⁱ, where the cᵢ are the digits of `number` in base 2^bits."""
    value, power = 0, 1
    while number:
        number, coefficient = divmod(number, 2**bits)
        value ^= multiply(coefficient, power, bits)
        power = multiply(power, x, bits)
    return value


def trailing_zeros(number):
    return next((i for i in range(64) if number >> i & 1), 64)


def neighbour(n, r, v, c):
    """The folded graph on n vertices, where r = ⌈√n⌉."""
    if c >= 8 and v + n >= r * r:
        return v
    y, x = divmod(v if c < 8 else v + n, r)
    sign = 1 if c % 8 < 4 else -1
    x, y = [
        (x + sign * 2 * y, y),
        (x, y + sign * 2 * x),
        (x + sign * (2 * y + 1), y),
        (x, y + sign * (2 * x + 1)),
    ][c % 4]
    return (x % r + r * (y % r)) % n


def walk(n, power, z, length):
    r = math.isqrt(n) + (math.isqrt(n) ** 2 < n)
    degree = 16**power
    vertices = [z // degree ** (length - 1)]
    for place in reversed(range(length - 1)):
        v, label = vertices[-1], z // degree**place % degree
        for _ in range(power):
            v, label = neighbour(n, r, v, label % 16), label // 16
        vertices.append(v)
    return vertices


def cost(table):
    return sum(math.floor(math.log2(cell + 2)) for row in table for cell in row)


def median(values):
    return sorted(values)[len(values) // 2]


@dataclass
class Paper:
    """The options of a sketch. A state is (B, q), and ω is a list of vertices ψ."""

    bins: int
    rows: int
    independence: int
    budget: int
    threshold_offset: int
    groups: int

    @property
    def field(self):
        return 64 if 32 * self.bins**2 <= 2**64 else 128

    def omegas(self, coins):
        spectral_bound = min(1 / 16, math.exp(-self.rows * math.log(self.rows) ** 3))
        inner, outer = (math.ceil(math.log(x, 0.95)) for x in (spectral_bound, math.exp(-5)))
        psi_count = 2 ** (2 * 64 + (2 + self.independence) * self.field)
        omega_count = psi_count * 16 ** (inner * (self.rows - 1))
        theta = int.from_bytes(coins, "little") % (omega_count * 16 ** (outer * (self.groups - 1)))
        return [
            walk(psi_count, inner, omega, self.rows)
            for omega in walk(omega_count, outer, theta, self.groups)
        ]

    def bin_and_level(self, psi, x):
        rest, f = divmod(psi, 2**128)
        h, g = divmod(rest, 2 ** (2 * self.field))
        middle = polynomial(g, x, self.field) % (32 * self.bins**2)
        return polynomial(h, middle, self.field) % self.bins, trailing_zeros(polynomial(f, x, 64))

    def tau(self, omega, keys):
        tau0 = [[-1] * self.bins for _ in omega]
        for row, psi in zip(tau0, omega, strict=True):
            for j, level in (self.bin_and_level(psi, key) for key in keys):
                row[j] = max(row[j], level)
        tables = ([[max(level - q, -1) for level in row] for row in tau0] for q in range(66))
        return next((table, q) for q, table in enumerate(tables) if self.fits(table))

    def fits(self, table):
        return cost(table) <= self.budget * self.bins * self.rows

    def compress(self, table, q):
        while not self.fits(table):
            table, q = [[max(cell - 1, -1) for cell in row] for row in table], q + 1
        return table, q

    def merge(self, a, b):
        q = max(a[1], b[1])
        table = [
            [max(x + a[1] - q, y + b[1] - q) for x, y in zip(row_a, row_b, strict=True)]
            for row_a, row_b in zip(a[0], b[0], strict=True)
        ]
        return self.compress(table, q)

    def estimate(self, table, q):
        b, estimates = self.bins, []
        for row in table:
            s = max(q, max(row) + q - math.log2(b) + self.threshold_offset)
            p = sum(cell + q >= s for cell in row)
            estimates.append(
                2**s * math.log(1 - p / b) / math.log(1 - 1 / b) if p < b else math.inf
            )
        return median(estimates)
