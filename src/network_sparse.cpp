// Sparse adjacency matrices. Eigen is slow to compile, so this file holds nothing else.
#include <RcppEigen.h>

// The stored entries of a valid dgCMatrix, as 1-based edges from row to column.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sparse_edges(SEXP matrix) {
  using Adjacency = Eigen::Map<Eigen::SparseMatrix<double>>;
  const auto adjacency = Rcpp::as<Adjacency>(matrix);
  Rcpp::IntegerVector from = Rcpp::no_init(adjacency.nonZeros());
  Rcpp::IntegerVector to = Rcpp::no_init(adjacency.nonZeros());
  Rcpp::NumericVector weights = Rcpp::no_init(adjacency.nonZeros());
  R_xlen_t edge = 0;
  for (Eigen::Index column = 0; column < adjacency.outerSize(); ++column) {
    for (Adjacency::InnerIterator entry(adjacency, column); entry; ++entry, ++edge) {
      if (edge % (1 << 22) == 0) Rcpp::checkUserInterrupt();
      from[edge] = static_cast<int>(entry.row() + 1);
      to[edge] = static_cast<int>(column + 1);
      weights[edge] = entry.value();
    }
  }
  return Rcpp::List::create(Rcpp::Named("from") = from, Rcpp::Named("to") = to,
                            Rcpp::Named("weights") = weights);
}
