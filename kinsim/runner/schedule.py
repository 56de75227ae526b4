"""Which steps are recorded."""

from dataclasses import dataclass

from kinsim.case.tables import Output, Time


@dataclass(frozen=True)
class Schedule:
    """Every `strides[block]` steps are recorded, and the last one always."""

    time: Time
    strides: dict[str, int]

    @classmethod
    def of(cls, time: Time, output: Output) -> "Schedule":
        def stride(interval: float) -> int:
            return max(1, round(min(interval / time.dt, 1e15)))

        series, fields = output.series_interval or time.dt, output.field_interval or time.end / 10
        return cls(time, {"series": stride(series), "fields": stride(fields)})

    def t(self, step: int) -> float:
        return self.time.end if step == self.time.steps else self.time.at(step)

    def is_due(self, block: str, step: int) -> bool:
        return step % self.strides[block] == 0 or step == self.time.steps

    def rows_before(self, block: str, step: int) -> int:
        return -(-step // self.strides[block])

    def rows(self, block: str) -> int:
        return self.rows_before(block, self.time.steps) + 1
