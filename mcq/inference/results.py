"""What a hypothesis test returns."""

from dataclasses import dataclass, field


@dataclass(frozen=True, repr=False)
class HypothesisTest:
    """A test's outcome. It prints as a short report.

    ``critical_values`` are by significance level, where the test has them.
    """

    name: str
    null: str
    alternative: str
    statistic: float
    pvalue: float
    critical_values: dict[float, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        lines = [
            self.name,
            f"  Null:         {self.null}",
            f"  Alternative:  {self.alternative}",
            f"  Statistic:    {self.statistic:.4g}",
            f"  p-value:      {self.pvalue:.3g}",
        ]
        if self.critical_values:
            values = (f"{value:.4g} ({level:.0%})" for level, value in self.critical_values.items())
            lines.append(f"  Critical:     {', '.join(values)}")
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])
