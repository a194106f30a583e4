#include "screen_avx2.h"

#ifdef FLASHSPREAD_AVX2

#include <immintrin.h>

#define FLASHSPREAD_TARGET __attribute__((target("avx2")))

namespace flashspread {
namespace {

// One vector for each word of eight Philox calls, or for each quarter of a tile.
struct Quarters {
  __m256i q0, q1, q2, q3;
};

struct Tables {
  __m256i by_state, catching, by_rate, floor;
};

FLASHSPREAD_TARGET inline __m256i load(const void* address) {
  return _mm256_loadu_si256(static_cast<const __m256i*>(address));
}

FLASHSPREAD_TARGET inline __m256i load_table(const void* address) {
  return _mm256_broadcastsi128_si256(_mm_loadu_si128(static_cast<const __m128i*>(address)));
}

FLASHSPREAD_TARGET inline __m256i broadcast(std::uint32_t word) {
  return _mm256_set1_epi32(static_cast<int>(word));
}

FLASHSPREAD_TARGET inline void multiply(__m256i words, std::uint32_t by, __m256i& high,
                                        __m256i& low) {
  constexpr int swap_pairs = 0xB1;
  constexpr int odd_lanes = 0xAA;
  const __m256i even = _mm256_mul_epu32(words, broadcast(by));
  const __m256i odd = _mm256_mul_epu32(_mm256_shuffle_epi32(words, swap_pairs), broadcast(by));
  high = _mm256_blend_epi32(_mm256_shuffle_epi32(even, swap_pairs), odd, odd_lanes);
  low = _mm256_mullo_epi32(words, broadcast(by));
}

FLASHSPREAD_TARGET inline Quarters eight_counters(const Words& first) {
  return {_mm256_add_epi32(broadcast(first.w0), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7)),
          broadcast(first.w1), broadcast(first.w2), broadcast(first.w3)};
}

FLASHSPREAD_TARGET inline Quarters philox_round(Quarters words, std::uint64_t key,
                                                std::uint32_t round) {
  const auto key0 = static_cast<std::uint32_t>(key) + round * philox_bump0;
  const auto key1 = static_cast<std::uint32_t>(key >> 32) + round * philox_bump1;
  const __m256i mask0 = _mm256_xor_si256(words.q1, broadcast(key0));
  const __m256i mask2 = _mm256_xor_si256(words.q3, broadcast(key1));
  __m256i high0;
  __m256i high2;
  multiply(words.q0, philox_multiplier0, high0, words.q3);
  multiply(words.q2, philox_multiplier1, high2, words.q1);
  words.q0 = _mm256_xor_si256(high2, mask0);
  words.q2 = _mm256_xor_si256(high0, mask2);
  return words;
}

FLASHSPREAD_TARGET inline __m256i bands_of(const Tables& tables, const RateCode* rates) {
  const __m256i codes = load(rates);
  const __m256i band =
      _mm256_srli_epi16(_mm256_subs_epu16(codes, tables.floor), Screen::band_shift);
  return _mm256_sub_epi16(band, _mm256_cmpgt_epi16(codes, _mm256_setzero_si256()));
}

FLASHSPREAD_TARGET inline __m256i thresholds_of(const Tables& tables, const State* states,
                                                const RateCode* rates) {
  constexpr int undo_interleave = 0xD8;
  const __m256i packed = _mm256_packus_epi16(bands_of(tables, rates), bands_of(tables, rates + 16));
  const __m256i bands = _mm256_min_epu8(_mm256_permute4x64_epi64(packed, undo_interleave),
                                        _mm256_set1_epi8(Screen::bands - 1));
  const __m256i state = load(states);
  const __m256i by_rate = _mm256_and_si256(_mm256_shuffle_epi8(tables.by_rate, bands),
                                           _mm256_shuffle_epi8(tables.catching, state));
  return _mm256_adds_epu8(_mm256_shuffle_epi8(tables.by_state, state), by_rate);
}

FLASHSPREAD_TARGET inline std::uint64_t passing(__m256i bytes, __m256i thresholds) {
  const __m256i capped = _mm256_min_epu8(bytes, _mm256_set1_epi8(static_cast<char>(254)));
  const __m256i failing = _mm256_cmpeq_epi8(_mm256_max_epu8(capped, thresholds), capped);
  return ~static_cast<std::uint32_t>(_mm256_movemask_epi8(failing));
}

// A stretch of tiles is screened in passes, with no branch on what passes. It holds only the tiles
// in which some node has a threshold.
struct Stretch {
  static constexpr std::size_t most_tiles = 32;

  std::size_t tiles;
  std::array<Node, most_tiles> firsts;
  std::array<Quarters, most_tiles> thresholds, bytes;
  std::array<std::uint64_t, 2 * most_tiles> passed;
};

// Fills a stretch from `tile` on, and gives the next tile.
FLASHSPREAD_TARGET inline std::int64_t fill(Stretch& stretch, const Tables& tables,
                                            const ScreenInput input, std::int64_t tile) {
  std::size_t count = 0;
  for (; tile < input.end && count < Stretch::most_tiles; tile += tile_nodes) {
    const State* states = input.states + tile;
    const RateCode* rates = input.rates + tile;
    const Quarters limit{thresholds_of(tables, states, rates),
                         thresholds_of(tables, states + 32, rates + 32),
                         thresholds_of(tables, states + 64, rates + 64),
                         thresholds_of(tables, states + 96, rates + 96)};
    const __m256i any =
        _mm256_or_si256(_mm256_or_si256(limit.q0, limit.q1), _mm256_or_si256(limit.q2, limit.q3));
    stretch.firsts[count] = static_cast<Node>(tile);
    stretch.thresholds[count] = limit;
    count += 1 - _mm256_testz_si256(any, any);
  }
  stretch.tiles = count;
  return tile;
}

// Each round of Philox waits for the one before, so all the tiles take a round together.
FLASHSPREAD_TARGET inline void draw_bytes(Stretch& stretch, const RunKey key, std::uint64_t step) {
  const std::size_t tiles = stretch.tiles;
  for (std::size_t i = 0; i < tiles; ++i) {
    const Words first = key.counter(Purpose::screen, step, screen_item(stretch.firsts[i]));
    stretch.bytes[i] = philox_round(philox_round(eight_counters(first), key.seed, 0), key.seed, 1);
  }
  for (std::uint32_t round = 2; round < screen_rounds; ++round) {
    for (std::size_t i = 0; i < tiles; ++i) {
      stretch.bytes[i] = philox_round(stretch.bytes[i], key.seed, round);
    }
  }
}

FLASHSPREAD_TARGET inline void compare(Stretch& stretch) {
  for (std::size_t i = 0; i < stretch.tiles; ++i) {
    const Quarters& bytes = stretch.bytes[i];
    const Quarters& limit = stretch.thresholds[i];
    stretch.passed[2 * i] = passing(bytes.q0, limit.q0) | passing(bytes.q1, limit.q1) << 32;
    stretch.passed[2 * i + 1] = passing(bytes.q2, limit.q2) | passing(bytes.q3, limit.q3) << 32;
  }
}

// Takes the lowest bit of every word in turn until all are spent, so that no branch depends on how
// many bits one word has.
FLASHSPREAD_TARGET inline void read_out(Stretch& stretch, Node end, std::vector<Candidate>& found) {
  const auto* bytes = static_cast<const std::uint8_t*>(static_cast<void*>(stretch.bytes.data()));
  std::array<std::uint8_t, 2 * Stretch::most_tiles> live;
  int count = 0;
  for (std::size_t word = 0; word < 2 * stretch.tiles; ++word) {
    live[count] = static_cast<std::uint8_t>(word);
    count += static_cast<int>(stretch.passed[word] != 0);
  }
  while (count > 0) {
    int still = 0;
    for (int i = 0; i < count; ++i) {
      const std::uint8_t word = live[i];
      const std::uint64_t bits = stretch.passed[word];
      const int place = word * 64 + __builtin_ctzll(bits);
      const Node node = stretch.firsts[word / 2] + (place & (tile_nodes - 1));
      if (node < end) found.push_back({node, bytes[place]});
      stretch.passed[word] = bits & (bits - 1);
      live[still] = word;
      still += static_cast<int>((bits & (bits - 1)) != 0);
    }
    count = still;
  }
}

}  // namespace

FLASHSPREAD_TARGET void find_with_avx2(const Screen& screen, const ScreenInput& input,
                                       const RunKey& key, std::uint64_t step,
                                       std::vector<Candidate>& found) {
  const Tables tables{load_table(screen.by_state.data()), load_table(screen.catching.data()),
                      load_table(screen.by_rate.data()), _mm256_set1_epi16(screen.floor)};
  Stretch stretch;
  for (std::int64_t tile = input.first; tile < input.end;) {
    tile = fill(stretch, tables, input, tile);
    draw_bytes(stretch, key, step);
    compare(stretch);
    read_out(stretch, input.end, found);
  }
}

}  // namespace flashspread

#endif
