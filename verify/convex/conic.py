"""What the file of one cone gives."""


class Cone:
    size: int
