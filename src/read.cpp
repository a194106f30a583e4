// R's entries to src/text/. Paths are in the native encoding, and text is UTF-8.
#include <Rcpp.h>

#include <fstream>

#include "text/cells.h"
#include "text/survey.h"

namespace text = flashspread::text;
using Rcpp::Named;

static text::Dialect as_dialect(const Rcpp::List& dialect) {
  return {Rcpp::as<char>(dialect["sep"]), text::Quotes{Rcpp::as<int>(dialect["quotes"])},
          Rcpp::as<std::size_t>(dialect["longest_cell"])};
}

static Rcpp::List as_list(const text::Fault& fault) {
  return Rcpp::List::create(Named("kind") = fault.kind, Named("line") = 1.0 * fault.line);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_survey_text(const std::string& path) {
  std::ifstream input(path, std::ios::binary);
  if (!input) Rcpp::stop("The file cannot be opened.");
  const text::Survey found = text::survey(input, Rcpp::checkUserInterrupt);
  return Rcpp::List::create(
      Named("lines") = 1.0 * found.lines, Named("lone_returns") = 1.0 * found.lone_returns,
      Named("quotes") = 1.0 * found.quotes, Named("signs") = 1.0 * found.signs,
      Named("comments") = 1.0 * found.comments, Named("longest") = 1.0 * found.longest,
      Named("longest_line") = 1.0 * found.longest_line, Named("non_ascii") = found.non_ascii,
      Named("nul") = found.nul, Named("tab") = found.tab);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_split_cells(const std::string& lines, const Rcpp::List& dialect) {
  const text::Cells cells = text::split_cells(lines, as_dialect(dialect));
  return Rcpp::List::create(Named("text") = cells.text, Named("line") = cells.line,
                            Named("fault") = as_list(cells.fault));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_write_table(const Rcpp::RawVector& bytes, const Rcpp::List& dialect, int skip,
                           int width, const std::string& path) {
  std::ofstream output(path, std::ios::binary);
  const std::string_view input(reinterpret_cast<const char*>(bytes.begin()), bytes.size());
  const text::Fault fault = text::write_table(input, as_dialect(dialect), skip, std::max(width, 1),
                                              output, Rcpp::checkUserInterrupt);
  if (!output.flush()) Rcpp::stop("A temporary file cannot be written. Is the disk full?");
  return as_list(fault);
}
