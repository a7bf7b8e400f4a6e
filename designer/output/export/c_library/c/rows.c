/* ---- Sums of rows, by the quickest arithmetic that is allowed. ----------------------------- */

streamcode_arithmetic streamcode_best_arithmetic(void)
{
#ifdef X86_VECTORS
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2"))
        return STREAMCODE_AVX2;
    if (__builtin_cpu_supports("ssse3"))
        return STREAMCODE_SSSE3;
#endif
#ifdef NEON_VECTORS
    return STREAMCODE_NEON;
#else
    return STREAMCODE_PORTABLE;
#endif
}

static const Field *new_field(Memory *memory, streamcode_arithmetic widest)
{
    streamcode_arithmetic best = streamcode_best_arithmetic();
    Field *field = reserve(memory, 1, sizeof *field);

    if (best == STREAMCODE_NEON && widest != STREAMCODE_PORTABLE)
        widest = best; /* which is no wider than any of the others */
    if (field)
        build_field(field, widest < best ? widest : best);
    return field;
}

static void multiply_add_wide(const Field *field, uint8_t *target, const uint8_t *source,
                              Element factor, size_t bytes)
{
    WideNibbles tables;

    build_wide_nibbles(&tables, factor);
    switch (field->arithmetic) {
#ifdef X86_VECTORS
    case STREAMCODE_AVX2: multiply_add_wide_avx2(target, source, &tables, bytes); break;
    case STREAMCODE_SSSE3: multiply_add_wide_ssse3(target, source, &tables, bytes); break;
#endif
#ifdef NEON_VECTORS
    case STREAMCODE_NEON: multiply_add_wide_neon(target, source, &tables, bytes); break;
#endif
    default: multiply_add_wide_plain(target, source, &tables, bytes); break;
    }
}

/* target += factor * source, for two different rows of `bytes`, a whole number of vectors. */
static void multiply_add(const Field *field, uint8_t *target, const uint8_t *source, Element factor,
                         size_t bytes)
{
    if (factor == 0)
        return;
    if (factor == 1 || FIELD_SIZE == 2)
        add_plain(target, source, bytes);
    else if (WIDE_FIELD)
        multiply_add_wide(field, target, source, factor, bytes);
#ifdef X86_VECTORS
    else if (field->arithmetic == STREAMCODE_AVX2)
        combine_avx2(field, &target, 1, &source, 1, &factor, bytes);
    else if (field->arithmetic == STREAMCODE_SSSE3)
        multiply_add_ssse3(target, source, &field->nibbles[factor], bytes);
#endif
#ifdef NEON_VECTORS
    else if (field->arithmetic == STREAMCODE_NEON)
        multiply_add_neon(target, source, &field->nibbles[factor], bytes);
#endif
    else
        multiply_add_plain(target, source, &field->nibbles[factor], bytes);
}

/* targets[t] += the sum over s of factors[t * source_count + s] * sources[s] */
static void combine(const Field *field, uint8_t *const *targets, size_t target_count,
                    const uint8_t *const *sources, size_t source_count, const Element *factors,
                    size_t bytes)
{
#ifdef X86_VECTORS
    if (!WIDE_FIELD && field->arithmetic == STREAMCODE_AVX2) {
        combine_avx2(field, targets, target_count, sources, source_count, factors, bytes);
        return;
    }
#endif
    for (size_t t = 0; t < target_count; t++)
        for (size_t s = 0; s < source_count; s++)
            multiply_add(field, targets[t], sources[s], factors[t * source_count + s], bytes);
}
