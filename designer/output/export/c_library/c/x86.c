/* ---- The same arithmetic with the byte shuffles of SSSE3 and AVX2. ------------------------- */

/* Each function names the instructions that it may use, so the file needs no -m option and the
 * program runs on every x86 processor. */
#if (defined(__x86_64__) || defined(__i386__)) && !defined(STREAMCODE_NO_VECTORS) \
    && (defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 8))
#define X86_VECTORS 1
#include <immintrin.h>

#define SSSE3 __attribute__((target("ssse3")))
#define AVX2 __attribute__((target("avx2")))
#define INLINED inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 4")

static SSSE3 INLINED __m128i load_16(const uint8_t *bytes)
{
    return _mm_loadu_si128((const __m128i *)(const void *)bytes);
}

static SSSE3 INLINED void add_16(uint8_t *target, __m128i addend)
{
    _mm_storeu_si128((__m128i *)(void *)target, _mm_xor_si128(load_16(target), addend));
}

static SSSE3 INLINED __m128i look_up_16(const Nibbles *table, __m128i bytes)
{
    __m128i low = _mm_and_si128(bytes, _mm_set1_epi8(15));
    __m128i high = _mm_and_si128(_mm_srli_epi16(bytes, 4), _mm_set1_epi8(15));
    return _mm_xor_si128(_mm_shuffle_epi8(load_16(table->low), low),
                         _mm_shuffle_epi8(load_16(table->high), high));
}

static SSSE3 void multiply_add_ssse3(uint8_t *restrict target, const uint8_t *restrict source,
                                     const Nibbles *restrict table, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += 16)
        add_16(target + at, look_up_16(table, load_16(source + at)));
}

static SSSE3 void multiply_add_wide_ssse3(uint8_t *restrict target, const uint8_t *restrict source,
                                          const WideNibbles *restrict tables, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += 16) {
        /* Each byte of a cell goes alone into the low half of a lane; the other half gives 0. */
        __m128i cells = load_16(source + at);
        __m128i first = _mm_and_si128(cells, _mm_set1_epi16(255));
        __m128i second = _mm_srli_epi16(cells, 8);
        __m128i to_first = _mm_xor_si128(look_up_16(&tables->to_first[0], first),
                                         look_up_16(&tables->to_first[1], second));
        __m128i to_second = _mm_xor_si128(look_up_16(&tables->to_second[0], first),
                                          look_up_16(&tables->to_second[1], second));
        add_16(target + at, _mm_xor_si128(to_first, _mm_slli_epi16(to_second, 8)));
    }
}

static AVX2 INLINED __m256i load_32(const uint8_t *bytes)
{
    return _mm256_loadu_si256((const __m256i *)(const void *)bytes);
}

static AVX2 INLINED void store_32(uint8_t *target, __m256i value)
{
    _mm256_storeu_si256((__m256i *)(void *)target, value);
}

static AVX2 INLINED __m256i look_up_32(const Nibbles *table, __m256i bytes)
{
    __m256i low = _mm256_and_si256(bytes, _mm256_set1_epi8(15));
    __m256i high = _mm256_and_si256(_mm256_srli_epi16(bytes, 4), _mm256_set1_epi8(15));
    return _mm256_xor_si256(
        _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(load_16(table->low)), low),
        _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(load_16(table->high)), high));
}

static AVX2 void multiply_add_wide_avx2(uint8_t *restrict target, const uint8_t *restrict source,
                                        const WideNibbles *restrict tables, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += 32) {
        __m256i cells = load_32(source + at);
        __m256i first = _mm256_and_si256(cells, _mm256_set1_epi16(255));
        __m256i second = _mm256_srli_epi16(cells, 8);
        __m256i to_first = _mm256_xor_si256(look_up_32(&tables->to_first[0], first),
                                            look_up_32(&tables->to_first[1], second));
        __m256i to_second = _mm256_xor_si256(look_up_32(&tables->to_second[0], first),
                                             look_up_32(&tables->to_second[1], second));
        __m256i sum = _mm256_xor_si256(to_first, _mm256_slli_epi16(to_second, 8));
        store_32(target + at, _mm256_xor_si256(load_32(target + at), sum));
    }
}

/* A tile of sums stays in registers while all the sources pass by, so each source is loaded and
 * split into nibbles once for several targets. 4 by 2 sums leave just enough of 16 registers. */
#define TILE_TARGETS 4
#define TILE_VECTORS 2

static AVX2 INLINED void combine_tile(const Field *field, uint8_t *const *targets, size_t height,
                                      const uint8_t *const *sources, size_t source_count,
                                      const Element *factors, size_t at, size_t width)
{
    __m256i sums[TILE_TARGETS][TILE_VECTORS];

    UNROLLED for (size_t t = 0; t < height; t++)
        UNROLLED for (size_t v = 0; v < width; v++)
            sums[t][v] = load_32(targets[t] + at + 32 * v);
    for (size_t s = 0; s < source_count; s++) {
        UNROLLED for (size_t t = 0; t < height; t++) {
            const Nibbles *table = &field->nibbles[factors[t * source_count + s]];
            UNROLLED for (size_t v = 0; v < width; v++) {
                __m256i term = look_up_32(table, load_32(sources[s] + at + 32 * v));
                sums[t][v] = _mm256_xor_si256(sums[t][v], term);
            }
        }
    }
    UNROLLED for (size_t t = 0; t < height; t++)
        UNROLLED for (size_t v = 0; v < width; v++)
            store_32(targets[t] + at + 32 * v, sums[t][v]);
}

static AVX2 INLINED void combine_tiles(const Field *field, uint8_t *const *targets, size_t height,
                                       const uint8_t *const *sources, size_t source_count,
                                       const Element *factors, size_t bytes)
{
    size_t at = 0;
    for (; at + 32 * TILE_VECTORS <= bytes; at += 32 * TILE_VECTORS)
        combine_tile(field, targets, height, sources, source_count, factors, at, TILE_VECTORS);
    if (at < bytes)
        combine_tile(field, targets, height, sources, source_count, factors, at, 1);
}

static AVX2 void combine_avx2(const Field *field, uint8_t *const *targets, size_t target_count,
                              const uint8_t *const *sources, size_t source_count,
                              const Element *factors, size_t bytes)
{
    for (size_t done = 0; done < target_count; done += TILE_TARGETS) {
        const Element *rows = factors + done * source_count;

        /* Each height is a constant, so that the compiler makes a loop of its own for it. */
        switch (target_count - done) {
        case 1: combine_tiles(field, targets + done, 1, sources, source_count, rows, bytes); break;
        case 2: combine_tiles(field, targets + done, 2, sources, source_count, rows, bytes); break;
        case 3: combine_tiles(field, targets + done, 3, sources, source_count, rows, bytes); break;
        default: combine_tiles(field, targets + done, 4, sources, source_count, rows, bytes); break;
        }
    }
}
#endif
