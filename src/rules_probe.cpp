// Lets the tests hold the shared arithmetic against published values and R's own functions.
#include <Rcpp.h>
#include <flashspread/random.h>

// Words are doubles, as R's integers cannot hold them.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_philox(const std::vector<double>& counter, const std::vector<double>& key) {
  const auto word = [](double value) { return static_cast<std::uint32_t>(value); };
  const flashspread::Words words = flashspread::philox(
      {word(counter.at(0)), word(counter.at(1)), word(counter.at(2)), word(counter.at(3))},
      std::uint64_t{word(key.at(1))} << 32 | word(key.at(0)));
  return {1.0 * words.w0, 1.0 * words.w1, 1.0 * words.w2, 1.0 * words.w3};
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_arithmetic(double x) {
  return {flashspread::minus_log(x), flashspread::chance_of(x),
          x < 1 ? flashspread::hazard_of(x) : NA_REAL};
}
