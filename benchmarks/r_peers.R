# Rscript r_peers.R TABLE N CALL... It prints the seconds of each call.
arguments <- commandArgs(TRUE)
x <- as.matrix(read.csv(arguments[1]))
n <- as.integer(arguments[2])
if (nrow(x) == ncol(x)) rownames(x) <- colnames(x)
options(mc.cores = 1)
set.seed(0)

calls <- list(
  pearson = function() cor(x, use = if (anyNA(x)) "pairwise" else "everything"),
  # This is lavaan's routine, which is many times quicker than psych's.
  polychoric = function() qgraph::cor_auto(x, ordinalLevelMax = 20, verbose = FALSE),
  qgraph = function() {
    network <- abs(qgraph::EBICglasso(x, n, verbose = FALSE))
    graph <- igraph::graph_from_adjacency_matrix(network, "max", weighted = TRUE)
    igraph::cluster_walktrap(graph)
  },
  psych = function() {
    h <- psych::fa.parallel(x, n.obs = n, fa = "fa", plot = FALSE)$nfact
    psych::fa(x, max(h, 1), n.obs = n, rotate = "oblimin")
  }
)
for (package in c("qgraph", "igraph", "lavaan", "psych", "GPArotation")) loadNamespace(package)

best_time <- function(call) {
  seconds <- c()
  while (length(seconds) < 15 && sum(seconds) < 2) {
    start <- Sys.time()
    call()
    seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
  }
  min(seconds)
}
sink(nullfile())
seconds <- sapply(calls[arguments[-(1:2)]], best_time)
sink()
cat(seconds, "\n")
