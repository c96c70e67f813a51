"""What a scan costs, in operations of about one processor cycle each."""

import math
from dataclasses import dataclass

from tensorsieve.scan.job import Job

OPERATIONS_PER_SECOND = 3.5e9


@dataclass(frozen=True)
class Cost:
    n: int

    @classmethod
    def of(cls, job: Job) -> "Cost":
        return cls(job.table.n_samples)

    def of_prefixes(self, order: int, n_prefixes: float, width: float) -> float:
        return n_prefixes * (self.n + 20) * (8 * width + 8 * order)

    def exhaustive(self, order: int, p: int) -> float:
        n_prefixes = math.comb(p, order - 1)
        return self.of_prefixes(order, n_prefixes, math.comb(p, order) / max(n_prefixes, 1))

    def extension(self, order: int, n_seeds: int, p: int) -> float:
        return self.of_prefixes(order, n_seeds, p)

    def working_bytes(self, order: int, p: int) -> int:
        return 64 * self.n + 64 * p
