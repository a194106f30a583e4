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

FLASHSPREAD_TARGET inline Quarters philox8(const Words& first, const std::uint32_t* round_keys) {
  Quarters words{_mm256_add_epi32(broadcast(first.w0), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7)),
                 broadcast(first.w1), broadcast(first.w2), broadcast(first.w3)};
#pragma GCC unroll 10
  for (int round = 0; round < screen_rounds; ++round, round_keys += 2) {
    const __m256i mask0 = _mm256_xor_si256(words.q1, broadcast(round_keys[0]));
    const __m256i mask2 = _mm256_xor_si256(words.q3, broadcast(round_keys[1]));
    __m256i high0;
    __m256i high2;
    multiply(words.q0, philox_multiplier0, high0, words.q3);
    multiply(words.q2, philox_multiplier1, high2, words.q1);
    words.q0 = _mm256_xor_si256(high2, mask0);
    words.q2 = _mm256_xor_si256(high0, mask2);
  }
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

// A stretch of tiles is screened without a branch on what passes, and only then read out.
constexpr int stretch_tiles = 32;

struct Stretch {
  std::array<std::uint8_t, std::size_t{stretch_tiles} * tile_nodes> bytes;
  std::array<std::uint64_t, std::size_t{2} * stretch_tiles> passed;
};

FLASHSPREAD_TARGET inline void store(std::uint8_t* address, __m256i bytes) {
  _mm256_storeu_si256(static_cast<__m256i*>(static_cast<void*>(address)), bytes);
}

// Takes the lowest bit of every word in turn until all are spent, so that no branch depends on how
// many bits one word has.
FLASHSPREAD_TARGET inline void read_out(Stretch& stretch, int words, Node first, Node end,
                                        std::vector<Candidate>& found) {
  std::array<std::uint8_t, std::size_t{2} * stretch_tiles> live;
  int count = 0;
  for (int word = 0; word < words; ++word) {
    live[count] = static_cast<std::uint8_t>(word);
    count += static_cast<int>(stretch.passed[word] != 0);
  }
  while (count > 0) {
    int still = 0;
    for (int i = 0; i < count; ++i) {
      const std::uint8_t word = live[i];
      const std::uint64_t bits = stretch.passed[word];
      const int offset = word * 64 + __builtin_ctzll(bits);
      if (offset < end - first) found.push_back({first + offset, stretch.bytes[offset]});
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
  std::array<std::uint32_t, std::size_t{2} * screen_rounds> round_keys{
      static_cast<std::uint32_t>(key.seed), static_cast<std::uint32_t>(key.seed >> 32)};
  for (std::size_t i = 2; i < round_keys.size(); i += 2) {
    round_keys[i] = round_keys[i - 2] + philox_bump0;
    round_keys[i + 1] = round_keys[i - 1] + philox_bump1;
  }

  Stretch stretch;
  for (std::int64_t first = input.first; first < input.end; first += stretch.bytes.size()) {
    int words = 0;
    for (std::int64_t tile = first; tile < input.end && words < 2 * stretch_tiles;
         tile += tile_nodes, words += 2) {
      const State* states = input.states + tile;
      const RateCode* rates = input.rates + tile;
      const Quarters limit{thresholds_of(tables, states, rates),
                           thresholds_of(tables, states + 32, rates + 32),
                           thresholds_of(tables, states + 64, rates + 64),
                           thresholds_of(tables, states + 96, rates + 96)};
      const __m256i any =
          _mm256_or_si256(_mm256_or_si256(limit.q0, limit.q1), _mm256_or_si256(limit.q2, limit.q3));
      stretch.passed[words] = stretch.passed[words + 1] = 0;
      if (_mm256_testz_si256(any, any) != 0) continue;

      const Quarters random =
          philox8(key.counter(Purpose::screen, step, screen_item(static_cast<Node>(tile))),
                  round_keys.data());
      std::uint8_t* bytes = stretch.bytes.data() + (tile - first);
      store(bytes, random.q0);
      store(bytes + 32, random.q1);
      store(bytes + 64, random.q2);
      store(bytes + 96, random.q3);
      stretch.passed[words] = passing(random.q0, limit.q0) | passing(random.q1, limit.q1) << 32;
      stretch.passed[words + 1] = passing(random.q2, limit.q2) | passing(random.q3, limit.q3) << 32;
    }
    read_out(stretch, words, static_cast<Node>(first), input.end, found);
  }
}

}  // namespace flashspread

#endif
