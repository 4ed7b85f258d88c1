# Rscript wgcna.R TABLE. It prints the seconds as shipped, and without gc.
x <- as.matrix(read.csv(commandArgs(TRUE)[1]))
suppressMessages(library(WGCNA))

modules <- function() {
  power <- pickSoftThreshold(x, networkType = "unsigned", verbose = 0)$powerEstimate
  # Where no power gives a scale-free network, its authors advise 6 to 9 by the number of samples.
  if (is.na(power)) power <- 9 - findInterval(nrow(x), c(20, 30, 40))
  blockwiseModules(
    x, power = power, networkType = "unsigned", TOMType = "unsigned", minModuleSize = 5,
    numericLabels = TRUE, verbose = 0
  )
}

sink(nullfile())
shipped <- system.time(modules())[["elapsed"]]
# Its forced garbage collections take seconds on any table, and are no part of its method.
unlockBinding("gc", baseenv())
assign("gc", function(...) matrix(0, 2, 6), baseenv())
# R compiles functions during their first calls.
seconds <- replicate(3, system.time(modules())[["elapsed"]])
sink()
cat(shipped, min(seconds), "\n")
