"""Parts that many of theory's errors and warnings share."""

from epigraph.messages import About, Argument, Call, InPython, Message

USE_SIMULATION = Message("Use ", Call("simulate"), ".")
MEASURED_THRESHOLD = Call("percolation", "eg.percolation")
RAISE_SAMPLES = InPython(" Raise ", Argument("samples"), ".")
"""Only a caller in Python can choose the number of samples."""

# The results of a summary that a warning concerns. One with no such part concerns the whole limit.
ABOUT_R0 = About(("r0", "r_star", "critical_vaccination"))
ABOUT_COVERAGE = About(("critical_vaccination",))
ABOUT_MEAN_RISK = About(("mean_risk",))
ABOUT_NORMAL_LIMIT = About(("final_size_std",))
ABOUT_POISSON_LIMIT = About(("poisson_mean",))
