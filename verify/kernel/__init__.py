"""The only code that can call a statement proved. docs/architecture.md describes it."""
