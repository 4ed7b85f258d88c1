"""Which latent variables there are: proposals of groups, and the tests that each must pass."""
