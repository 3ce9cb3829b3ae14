"""One file for each convex function, named after it. They share no code with `verify.convex`."""

from verify.certificate.chart import Twin, twins_in

TWINS: dict[str, Twin] = twins_in(__name__, __path__)
