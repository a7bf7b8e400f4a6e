/* ---- Between rows and the wire, where all is packed with the most significant bit first. --- */

#define SYMBOL_BITS ((size_t)SYMBOL_ELEMENTS * FIELD_BITS)
#define WIRE_IS_ROW (CELL_BITS == FIELD_BITS)
#define SYMBOL_STRIDE PADDED(((size_t)SYMBOL_ELEMENTS * CELL_BITS + 7) / 8)

static unsigned get_bit(const uint8_t *bytes, size_t at)
{
    return bytes[at / 8] >> (7 - at % 8) & 1;
}

/* Sets a bit that is still zero. */
static void put_bit(uint8_t *bytes, size_t at, unsigned bit)
{
    bytes[at / 8] |= (uint8_t)(bit << (7 - at % 8));
}

/* Fills `row` with the `count` bits from bit `at` of `bytes` on, and zeros up to a whole byte. */
static void get_bits(uint8_t *restrict row, const uint8_t *restrict bytes, size_t at, size_t count)
{
    const uint8_t *from = bytes + at / 8;
    size_t whole = count / 8;
    unsigned shift = at % 8;

    if (shift == 0)
        memcpy(row, from, whole);
    else
        for (size_t i = 0; i < whole; i++)
            row[i] = (uint8_t)(from[i] << shift | from[i + 1] >> (8 - shift));
    if (count % 8)
        row[whole] = 0;
    for (size_t bit = 8 * whole; bit < count; bit++)
        put_bit(row, bit, get_bit(bytes, at + bit));
}

/* Appends `count` bits of `row` to the `at` bits that `bytes` has, and zeros up to a whole byte.
 * Both `bytes` and `row` must be zero from their last bit up to a whole byte. */
static void append_bits(uint8_t *restrict bytes, size_t at, const uint8_t *restrict row,
                        size_t count)
{
    uint8_t *to = bytes + at / 8;
    size_t row_bytes = (count + 7) / 8;
    unsigned shift = at % 8;

    if (shift == 0) {
        memcpy(to, row, row_bytes);
        return;
    }
    to[0] |= row[0] >> shift;
    for (size_t i = 1; i < row_bytes; i++)
        to[i] = (uint8_t)(row[i - 1] << (8 - shift) | row[i] >> shift);
    if (shift + count > 8 * row_bytes)
        to[row_bytes] = (uint8_t)(row[row_bytes - 1] << (8 - shift));
}

/* Copies `count` symbols of `bytes`, from number `first` on, into rows SYMBOL_STRIDE apart. */
static void unpack_symbols(uint8_t *rows, const uint8_t *bytes, size_t first, size_t count)
{
    for (size_t symbol = 0; symbol < count; symbol++) {
        uint8_t *row = rows + symbol * SYMBOL_STRIDE;
        size_t at = (first + symbol) * SYMBOL_BITS;

        if (WIRE_IS_ROW) {
            get_bits(row, bytes, at, SYMBOL_BITS);
            continue;
        }
        memset(row, 0, SYMBOL_STRIDE);
        for (size_t cell = 1; cell <= SYMBOL_ELEMENTS; cell++)
            for (size_t bit = cell * CELL_BITS - FIELD_BITS; bit < cell * CELL_BITS; bit++)
                put_bit(row, bit, get_bit(bytes, at++));
    }
}

/* Writes `row` as the symbol numbered `symbol` of `bytes`, after those that are there. */
static void pack_symbol(uint8_t *bytes, size_t symbol, const uint8_t *row)
{
    size_t at = symbol * SYMBOL_BITS;

    if (WIRE_IS_ROW) {
        append_bits(bytes, at, row, SYMBOL_BITS);
        return;
    }
    memset(bytes + (at + 7) / 8, 0, (at + SYMBOL_BITS + 7) / 8 - (at + 7) / 8);
    for (size_t cell = 1; cell <= SYMBOL_ELEMENTS; cell++)
        for (size_t bit = cell * CELL_BITS - FIELD_BITS; bit < cell * CELL_BITS; bit++)
            put_bit(bytes, at++, get_bit(row, bit));
}
