"""The constants that shape the search's answer. docs/method.md explains the terms.

E is the price of an edge. docs/tuning.md shows what each constant is worth. Tolerances and limits
on work stay beside the code that they serve.
"""

# Prices
#: A model holds while its residuals are at most this many times those of sampling error.
MODEL_HOLDS = 1.2
#: Dispersion never raises E past the deviance of a partial correlation of this size.
SALIENT = 0.15
#: A loading costs this share of the typical loading's statistic, but from E / 2 to E.
STRONG = 0.07
#: A latent variable's first so many loadings cost E in any case, since they could be edges.
FEW = 5
#: The weight of what a latent variable pays where the others inflate its variance.
VIF = 0.7
#: In E, what a latent variable of at most FEW members saves if no edge touches its members.
CLEAR = 1.25
#: A loading's statistic must reach this share of its group's lower quartile, or else nearly E.
STRAY = 0.4
#: A loading below this signal over its variable's noise makes no member, and a latent variable
#: needs members of twice that.
FAINT = 0.05

# Communities
#: Added to the diagonal of C, times 1 + p / n. More gives broader groups.
RIDGE = 5.5
#: Of the modularity, at the default level. More gives smaller groups.
RESOLUTION = 1.28
#: Two groups may merge from this correlation, or from one within sampling error of 1.
ALIKE = 0.92
#: The correlation from which two latent variables are close: nearer to facets than to strangers.
CLOSE = 0.75
#: A cause leaves this share of its group's dependence beyond the best tree of edges.
BEYOND_TREE = 0.012
#: One row may carry this much more of a weak group's evidence than a Gaussian row would.
ONE_ROW = 0.2

# The search for a graph that holds
#: It starts from a dispersion of at most MODEL_HOLDS + (REACH / p)².
REACH = 58.0
#: A change is tried if it seems to gain this share of its price.
PROMISE = 0.5
#: To undo a community it must lead by so many E, at the n where a salient edge just pays.
LAG = 0.5

# The ladder
#: Facets of one cause close this share of the gap between their other correlations and 1.
CONTRAST = 0.42
#: A finer level has at least this many members a group, on average.
FINEST = 4.0
