/* ---- The field GF(2^FIELD_BITS), and arithmetic on rows of elements in plain C. ------------ */

/* A row holds elements as the wire does if FIELD_BITS is 1, 2, 4, 8 or 16. Otherwise each element
 * has a cell of one byte, or of two with the high byte first. Rows are padded with zeros to whole
 * vectors, so that no loop has a remainder. */
#define FIELD_SIZE ((uint32_t)1 << FIELD_BITS)
#define WIDE_FIELD (FIELD_BITS > 8)
#define CELL_BITS (WIDE_FIELD ? 16 : 8 % FIELD_BITS ? 8 : FIELD_BITS)
#define VECTOR_BYTES 32
#define PADDED(bytes) (((size_t)(bytes) + VECTOR_BYTES - 1) / VECTOR_BYTES * VECTOR_BYTES)

typedef uint16_t Element;

/* Multiplying by one factor is linear over the bits, so a product is the XOR of one look-up for
 * each nibble. A table of 16 bytes is also what a vector shuffle looks up in. */
typedef struct {
    uint8_t low[16], high[16];
} Nibbles;

/* The same for cells of two bytes: one table for each nibble in and each byte out. */
typedef struct {
    Nibbles to_first[2], to_second[2];
} WideNibbles;

typedef struct {
    Nibbles nibbles[WIDE_FIELD ? 1 : FIELD_SIZE]; /* by factor; a wide field makes them as needed */
    Element logs[FIELD_SIZE];
    Element powers[2 * FIELD_SIZE]; /* twice over, so that a sum of logarithms needs no remainder */
    streamcode_arithmetic arithmetic;
} Field;

static Element times_x(Element value)
{
    uint32_t shifted = (uint32_t)value << 1;
    return (Element)(shifted & FIELD_SIZE ? shifted ^ FIELD_POLYNOMIAL : shifted);
}

static Element product(const Field *field, Element a, Element b)
{
    return a && b ? field->powers[field->logs[a] + field->logs[b]] : 0;
}

static Element inverse(const Field *field, Element nonzero)
{
    return field->powers[FIELD_SIZE - 1 - field->logs[nonzero]];
}

/* Every cell of a byte times the factor. */
static uint8_t byte_product(const Field *field, unsigned byte, Element factor)
{
    unsigned result = 0;
    for (unsigned shift = 0; shift < 8; shift += CELL_BITS) {
        Element cell = (Element)(byte >> shift & (FIELD_SIZE - 1));
        result |= (unsigned)product(field, cell, factor) << shift;
    }
    return (uint8_t)result;
}

static void build_field(Field *field, streamcode_arithmetic arithmetic)
{
    Element power = 1;

    field->arithmetic = arithmetic;
    for (uint32_t exponent = 0; exponent < FIELD_SIZE - 1; exponent++) {
        field->powers[exponent] = field->powers[exponent + FIELD_SIZE - 1] = power;
        field->logs[power] = (Element)exponent;
        power = times_x(power);
    }
    if (WIDE_FIELD)
        return;
    for (uint32_t factor = 0; factor < FIELD_SIZE; factor++) {
        for (unsigned nibble = 0; nibble < 16; nibble++) {
            field->nibbles[factor].low[nibble] = byte_product(field, nibble, (Element)factor);
            field->nibbles[factor].high[nibble] = byte_product(field, nibble << 4, (Element)factor);
        }
    }
}

/* Fills the tables of the nibble whose lowest bit gives `unit`. Returns the next nibble's unit. */
static Element fill_nibble(uint8_t *to_first, uint8_t *to_second, Element unit)
{
    to_first[0] = to_second[0] = 0;
    for (unsigned bit = 1; bit < 16; bit *= 2, unit = times_x(unit)) {
        for (unsigned lower = 0; lower < bit; lower++) {
            to_first[bit + lower] = (uint8_t)(to_first[lower] ^ unit >> 8);
            to_second[bit + lower] = (uint8_t)(to_second[lower] ^ unit);
        }
    }
    return unit;
}

static void build_wide_nibbles(WideNibbles *tables, Element factor)
{
    for (int byte = 1; byte >= 0; byte--) { /* the second byte of a cell has the low bits */
        factor = fill_nibble(tables->to_first[byte].low, tables->to_second[byte].low, factor);
        factor = fill_nibble(tables->to_first[byte].high, tables->to_second[byte].high, factor);
    }
}

static uint8_t look_up(const Nibbles *table, uint8_t byte)
{
    return table->low[byte & 15] ^ table->high[byte >> 4];
}

static void add_plain(uint8_t *restrict target, const uint8_t *restrict source, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += VECTOR_BYTES)
        for (size_t i = 0; i < VECTOR_BYTES; i++) /* of fixed length, so compilers vectorise it */
            target[at + i] ^= source[at + i];
}

static void multiply_add_plain(uint8_t *restrict target, const uint8_t *restrict source,
                               const Nibbles *table, size_t bytes)
{
    for (size_t at = 0; at < bytes; at++)
        target[at] ^= look_up(table, source[at]);
}

static void multiply_add_wide_plain(uint8_t *restrict target, const uint8_t *restrict source,
                                    const WideNibbles *tables, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += 2) {
        for (size_t byte = 0; byte < 2; byte++) {
            target[at] ^= look_up(&tables->to_first[byte], source[at + byte]);
            target[at + 1] ^= look_up(&tables->to_second[byte], source[at + byte]);
        }
    }
}

/* A row of coefficients has a whole cell for each, however small the field. */
#define COEFFICIENT_BYTES (WIDE_FIELD ? 2 : 1)

static Element coefficient_at(const uint8_t *row, size_t index)
{
    return WIDE_FIELD ? (Element)(row[2 * index] << 8 | row[2 * index + 1]) : row[index];
}

static void add_coefficient(uint8_t *row, size_t index, Element addend)
{
    if (WIDE_FIELD)
        row[2 * index] ^= (uint8_t)(addend >> 8);
    row[COEFFICIENT_BYTES * (index + 1) - 1] ^= (uint8_t)addend;
}

static size_t coefficient_bytes(size_t count)
{
    return PADDED(count * COEFFICIENT_BYTES);
}
