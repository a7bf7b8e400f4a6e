/* ---- The coefficients of a stage's combinations, worked out at set-up. --------------------- */

/* The inputs that a combination has of each of its ages. */
static size_t span_of(const Stage *stage, const Combination *combination)
{
    return combination->kind == WINDOW ? stage->inputs : 1;
}

/* The first of those places, for the combination's age number `index`. */
static size_t first_place(const Combination *combination, size_t index)
{
    return combination->places ? combination->places->items[index] : 0;
}

static size_t term_count(const Stage *stage, const Combination *combination)
{
    return combination->ages->count * span_of(stage, combination);
}

static size_t most_terms(const Stage *stage)
{
    size_t most = 0;
    for (size_t index = 0; index < stage->combination_count; index++)
        most = larger(most, term_count(stage, &stage->combinations[index]));
    return most;
}

static Element window_coefficient(uint32_t hop, uint32_t output, uint32_t age, uint32_t place)
{
    const uint32_t words[4] = {hop, output, age, place};
    uint32_t state = SEED;

    for (int i = 0; i < 4; i++) {
        state += words[i] + UINT32_C(0x9e3779b9);
        state = (state ^ state >> 16) * UINT32_C(0x85ebca6b);
        state = (state ^ state >> 13) * UINT32_C(0xc2b2ae35);
        state ^= state >> 16;
    }
    return (Element)(1 + state % (FIELD_SIZE - 1));
}

/* The logarithm of the product of x - i over all i below k, but for i = x. */
static uint32_t log_of_differences(const Field *field, size_t x, size_t k)
{
    uint64_t total = 0;
    for (size_t i = 0; i < k; i++)
        total += field->logs[x ^ i]; /* logs[0] is 0 */
    return (uint32_t)(total % (FIELD_SIZE - 1));
}

/* Symbol i of a block is f(i), for the polynomial f through its k sources; this is Lagrange's
 * formula for one repair. A repetition or a single parity has every coefficient 1 instead. */
static void fill_reed_solomon(const Field *field, const Combination *repair, Element *factors)
{
    const uint32_t order = FIELD_SIZE - 1;
    size_t k = repair->ages->count, x = k + repair->row;
    uint32_t above;

    if (k == 1 || repair->repairs == 1) {
        for (size_t i = 0; i < k; i++)
            factors[i] = 1;
        return;
    }
    above = log_of_differences(field, x, k);
    for (size_t i = 0; i < k; i++) {
        uint32_t below = field->logs[x ^ i] + log_of_differences(field, i, k);
        factors[i] = field->powers[(above + 2 * order - below) % order];
    }
}

static void fill_factors(const Field *field, const Stage *stage, const Combination *combination,
                         Element *factors)
{
    const List *ages = combination->ages;
    uint32_t output = combination->row;

    switch (combination->kind) {
    case TERMS:
        for (size_t i = 0; i < ages->count; i++)
            factors[i] = (Element)combination->factors->items[i];
        break;
    case REED_SOLOMON:
        fill_reed_solomon(field, combination, factors);
        break;
    case WINDOW:
        for (size_t i = 0; i < ages->count; i++)
            for (uint32_t place = 0; place < stage->inputs; place++)
                *factors++ = window_coefficient(stage->hop, output, ages->items[i], place);
        break;
    }
}

/* For each combination of the stage, its coefficients: age after age, and place after place. */
static Element **new_factors(Memory *memory, const Field *field, const Stage *stage)
{
    Element **factors = reserve(memory, stage->combination_count, sizeof *factors);

    for (size_t index = 0; index < stage->combination_count && !memory->failed; index++) {
        const Combination *combination = &stage->combinations[index];
        factors[index] = reserve(memory, term_count(stage, combination), sizeof(Element));
        if (factors[index])
            fill_factors(field, stage, combination, factors[index]);
    }
    return factors;
}
