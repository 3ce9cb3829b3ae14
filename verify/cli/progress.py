"""How far an audit has come, for a terminal."""

from verify.auditing.procedure import Update
from verify.auditing.result import CHECKS, Check
from verify.cli import output


class Progress:
    label: str
    checks: dict[str, Check]

    def start(self, label: str) -> None:
        self.label, self.checks = label, {}
        output.show_status(label)

    def show(self, update: Update) -> None:
        self.checks |= update.get("checks", {})
        output.show_status(f"{self.label}: {self._state()}")

    def _state(self) -> str:
        if "solution" not in self.checks:
            return "looking for a solution"
        if self.checks["solution"].status != "holds":
            return "diagnosing the point"
        total = len(CHECKS) - sum(c.status == "not_applicable" for c in self.checks.values())
        labels = [check.evidence for check in self.checks.values() if check.evidence]
        proved = len(labels) - labels.count("numerical")
        return f"{len(labels)} of {total} checks decided, {proved} proved"
