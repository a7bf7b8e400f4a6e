/* ---- The same arithmetic with the table look-ups of NEON, which every 64-bit ARM has. ------- */

#if defined(__aarch64__) && defined(__ARM_NEON) && !defined(STREAMCODE_NO_VECTORS)
#define NEON_VECTORS 1
#include <arm_neon.h>

static inline uint8x16_t look_up_neon(const Nibbles *table, uint8x16_t bytes)
{
    return veorq_u8(vqtbl1q_u8(vld1q_u8(table->low), vandq_u8(bytes, vdupq_n_u8(15))),
                    vqtbl1q_u8(vld1q_u8(table->high), vshrq_n_u8(bytes, 4)));
}

static void multiply_add_neon(uint8_t *restrict target, const uint8_t *restrict source,
                              const Nibbles *restrict table, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += 16) {
        uint8x16_t term = look_up_neon(table, vld1q_u8(source + at));
        vst1q_u8(target + at, veorq_u8(vld1q_u8(target + at), term));
    }
}

static void multiply_add_wide_neon(uint8_t *restrict target, const uint8_t *restrict source,
                                   const WideNibbles *restrict tables, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += 32) {
        /* These loads part the first bytes of 16 cells from the second. */
        uint8x16x2_t cells = vld2q_u8(source + at), sums = vld2q_u8(target + at);

        for (int byte = 0; byte < 2; byte++) {
            uint8x16_t part = cells.val[byte];
            sums.val[0] = veorq_u8(sums.val[0], look_up_neon(&tables->to_first[byte], part));
            sums.val[1] = veorq_u8(sums.val[1], look_up_neon(&tables->to_second[byte], part));
        }
        vst2q_u8(target + at, sums);
    }
}
#endif
