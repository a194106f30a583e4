// What this machine's memory can do, for one thread: the limits that the engines work against.
// [[Rcpp::plugins(cpp17)]]
#include <Rcpp.h>
#include <sys/mman.h>

#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <memory>

namespace {

constexpr std::size_t huge_page = 1 << 21;
constexpr std::size_t line_words = 8;

template <class Work>
double nanoseconds_each(std::size_t count, Work work) {
  const auto start = std::chrono::steady_clock::now();
  volatile std::uint64_t result = work();
  static_cast<void>(result);
  const std::chrono::duration<double, std::nano> taken = std::chrono::steady_clock::now() - start;
  return taken.count() / static_cast<double>(count);
}

}  // namespace

// Nanoseconds for a cache line of a table of 2^bits lines: when each read waits for the one before,
// when reads are random but independent, and when they are in order.
// [[Rcpp::export]]
Rcpp::NumericVector line_costs(int bits) {
  const std::size_t lines = std::size_t{1} << bits;
  const std::size_t bytes = lines * line_words * sizeof(std::uint64_t);
  const std::unique_ptr<void, decltype(&std::free)> block(std::aligned_alloc(huge_page, bytes),
                                                          std::free);
  if (!block) Rcpp::stop("Out of memory.");
#ifdef MADV_HUGEPAGE
  madvise(block.get(), bytes, MADV_HUGEPAGE);
#endif
  auto* table = static_cast<std::uint64_t*>(block.get());
  const auto after = [=](std::uint64_t line) {
    return (line * 6364136223846793005 + 1) & (lines - 1);
  };
  for (std::size_t line = 0; line < lines; ++line) table[line * line_words] = after(line);

  constexpr std::size_t reads = 1 << 23;
  const auto walk = [&](auto next) {
    return nanoseconds_each(reads, [&] {
      std::uint64_t sum = 0;
      for (std::uint64_t i = 0, line = 0; i < reads; ++i, line = next(line)) {
        sum += table[line * line_words];
      }
      return sum;
    });
  };
  return {walk([&](std::uint64_t line) { return table[line * line_words]; }), walk(after),
          walk([&](std::uint64_t line) { return (line + 1) & (lines - 1); })};
}
