/* The source of any built-in scheme, from docs/wire-format.md and an exported header alone.
 * Exits with 0 if it reproduces every hop-1 packet of the header's vectors. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "design.h"

static const struct design_hop *const hop = &design_hops[0];

static const int64_t *numbers(const char *name)
{
    for (size_t i = 0; i < hop->number_count; i++)
        if (strcmp(hop->numbers[i].name, name) == 0)
            return hop->numbers[i].values;
    printf("hop 1 has no number called %s\n", name);
    exit(2);
}

static uint32_t multiply(uint32_t a, uint32_t b)
{
    uint32_t product = 0;
    for (; b; b >>= 1) {
        if (b & 1)
            product ^= a;
        a <<= 1;
        if (a & DESIGN_FIELD_SIZE)
            a ^= DESIGN_FIELD_POLYNOMIAL;
    }
    return product;
}

/* One element of a message. It is zero past the payload, and before slot 0. */
static uint32_t element(int64_t message, int64_t place)
{
    uint32_t value = 0;
    for (int64_t bit = place * DESIGN_FIELD_BITS; bit < (place + 1) * DESIGN_FIELD_BITS; bit++) {
        value <<= 1;
        if (message >= 0 && bit / 8 < DESIGN_PAYLOAD_BYTES)
            value |= design_payloads[message][bit / 8] >> (7 - bit % 8) & 1;
    }
    return value;
}

static void put(uint8_t *packet, int64_t place, uint32_t value)
{
    for (int i = 0; i < DESIGN_FIELD_BITS; i++) {
        int64_t bit = place * DESIGN_FIELD_BITS + i;
        packet[bit / 8] |= (value >> (DESIGN_FIELD_BITS - 1 - i) & 1) << (7 - bit % 8);
    }
}

static void encode(int64_t slot, uint8_t *packet)
{
    const struct design_matrix *matrix = &design_matrices[hop->matrices[0]];
    const int64_t n = *numbers("n"), k = *numbers("k"), *offsets = numbers("offsets");
    const int64_t block = *numbers("layers") * DESIGN_SYMBOL_ELEMENTS;

    memset(packet, 0, hop->bytes);
    for (int64_t j = 0; j < n; j++)
        for (int64_t x = 0; x < block; x++) {
            uint32_t sum = 0;
            if (j < k)
                sum = element(slot, j * block + x);
            else
                for (int64_t i = 0; i < k; i++)
                    sum ^= multiply(matrix->generator[i * matrix->n + j],
                                    element(slot - offsets[j] + offsets[i], i * block + x));
            put(packet, j * block + x, sum);
        }
}

int main(void)
{
    static uint8_t packet[DESIGN_PACKET_BYTES];

    if (strcmp(hop->kind, "diagonal") != 0 || !design_matrices[hop->matrices[0]].generator) {
        printf("hop 1 is not diagonal with a listed matrix\n");
        return 2;
    }
    for (int slot = 0; slot < DESIGN_SLOTS; slot++) {
        encode(slot, packet);
        if (memcmp(packet, design_packets[0][slot], hop->bytes) != 0) {
            printf("the packet of slot %d differs\n", slot);
            return 1;
        }
    }
    printf("%d packets of %d bytes match\n", DESIGN_SLOTS, (int)hop->bytes);
    return 0;
}
