"""tsswept-try runs a program under its own stepper and under swept, and compares. docs/try.md gives the method."""


class CannotCompare(Exception):
    """There is no verdict. The message gives the cause and the remedy."""
