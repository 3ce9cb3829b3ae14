"""One file for each cone, named after it. They share no code with `verify.convex`."""

from verify.certificate.chart import ConeTwin, twins_in

CONES: dict[str, ConeTwin] = twins_in(__name__, __path__)
