/* ---- The spares of a group: Reed-Solomon symbols over GF(256), by Lagrange's formula. ------ */

#define ROW_BYTES PADDED(FRAMED_BYTES)
#define LARGEST_GROUP 128

/* Symbol i of a group is message i, and spare j is symbol `group` + j - 1. */
typedef struct {
    uint8_t positions[LARGEST_GROUP];
    const uint8_t *rows[LARGEST_GROUP];
    size_t count;
} Symbols;

static void add_symbol(Symbols *known, size_t position, const uint8_t *row)
{
    known->positions[known->count] = (uint8_t)position;
    known->rows[known->count++] = row;
}

/* Any symbol that is not among the `known`, of which there are as many as the group has messages.
 */
static void interpolate(const Field *field, const Symbols *known, size_t wanted, uint8_t *row)
{
    Element factors[LARGEST_GROUP];

    for (size_t i = 0; i < known->count; i++) {
        Element above = 1, below = 1;

        for (size_t j = 0; j < known->count; j++) {
            if (j != i) {
                above = product(field, above, (Element)(wanted ^ known->positions[j]));
                below = product(field, below, known->positions[i] ^ known->positions[j]);
            }
        }
        factors[i] = product(field, above, inverse(field, below));
    }
    memset(row, 0, ROW_BYTES);
    combine(field, &row, 1, known->rows, known->count, factors, ROW_BYTES);
}
