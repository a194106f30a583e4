# The cost of a cache line on this machine, for tables the size of 1e6 and 1e7 nodes' state.

bench_memory <- function() {
  probe <- new.env()
  Rcpp::sourceCpp(file.path(folder, "memory.cpp"), env = probe)
  bits <- c(20, 23)
  costs <- vapply(bits, function(size) {
    apply(replicate(repeats, probe$line_costs(size)), 1, stats::median)
  }, numeric(3))
  cell <- function(row) paste(signif(costs[row, ], 2), "ns")
  data.frame(
    Table = paste(2^(bits - 14), "MiB"), `One read after another` = cell(1),
    `Independent random reads` = cell(2), `Reads in order` = cell(3),
    check.names = FALSE
  )
}
