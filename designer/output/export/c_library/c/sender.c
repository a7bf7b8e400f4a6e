/* ---- Sending: every stage keeps its latest inputs, and makes packets of their sums. -------- */

#define BATCH 16 /* combinations of the same inputs that are summed in one call */

typedef struct {
    const Stage *stage;
    const Field *field;
    Element **factors;
    int64_t now; /* the slot being sent */
    Slot slot;

    Ring ring;
    uint8_t *inputs;  /* rows, by slot of the ring and place */
    uint8_t *present; /* for each of them: 0 if it counts as zero */

    uint8_t *sums;           /* rows, by place */
    const uint8_t **symbols; /* by place: one of those rows, or an input */
    uint8_t *packets;        /* STREAMCODE_MAX_PACKET_BYTES for each packet of the slot */

    const uint8_t **sources; /* scratch for one batch: the inputs that are present, */
    size_t *terms;           /* which of the combinations' terms those are, */
    Element *matrix;         /* and their factors */
} Sender;

static void set_up_sender(Sender *sender, Memory *memory, const Field *field, const Stage *stage,
                          uint64_t first_slot)
{
    size_t inputs = ((size_t)stage->reach + 1) * stage->inputs, terms = most_terms(stage);
    size_t packets = SEPARATE_PACKETS ? stage->outputs : 1;

    sender->stage = stage;
    sender->field = field;
    sender->factors = new_factors(memory, field, stage);
    sender->now = (int64_t)(first_slot - stage->start) - 1;
    sender->ring.slots = (size_t)stage->reach + 1;
    sender->inputs = reserve(memory, inputs, SYMBOL_STRIDE);
    sender->present = reserve(memory, inputs, 1);
    sender->sums = reserve(memory, stage->outputs, SYMBOL_STRIDE);
    sender->symbols = reserve(memory, stage->outputs, sizeof *sender->symbols);
    sender->packets = reserve(memory, packets, STREAMCODE_MAX_PACKET_BYTES);
    sender->sources = reserve(memory, terms, sizeof *sender->sources);
    sender->terms = reserve(memory, terms, sizeof *sender->terms);
    sender->matrix = reserve(memory, terms, BATCH * sizeof *sender->matrix);
}

static size_t input_index(const Sender *sender, size_t age, size_t place)
{
    return ring_index(&sender->ring, age) * sender->stage->inputs + place;
}

/* Moves on to the next slot, which has no inputs yet. */
static void begin_sending(Sender *sender)
{
    sender->slot = slot_of(sender->stage, ++sender->now);
    advance_ring(&sender->ring);
    memset(sender->present + input_index(sender, 0, 0), 0, sender->stage->inputs);
}

/* The rows for `count` inputs of this slot from `place` on, which the caller must fill. */
static uint8_t *new_inputs(Sender *sender, size_t place, size_t count)
{
    size_t index = input_index(sender, 0, place);
    memset(sender->present + index, 1, count);
    return sender->inputs + index * SYMBOL_STRIDE;
}

static int same_inputs(const Combination *a, const Combination *b)
{
    return a->kind == b->kind && a->ages == b->ages && a->places == b->places;
}

/* Computes the `count` symbols from `first` on, whose combinations have the same inputs. */
static void sum_batch(Sender *sender, size_t first, size_t count)
{
    const uint32_t *numbers = sender->slot.combinations + first;
    const Combination *shared = &sender->stage->combinations[numbers[0]];
    size_t span = span_of(sender->stage, shared), found = 0;
    uint8_t *targets[BATCH];

    for (size_t i = 0; i < shared->ages->count; i++) {
        size_t index = input_index(sender, shared->ages->items[i], first_place(shared, i));
        for (size_t offset = 0; offset < span; offset++) {
            if (sender->present[index + offset]) {
                sender->sources[found] = sender->inputs + (index + offset) * SYMBOL_STRIDE;
                sender->terms[found++] = i * span + offset;
            }
        }
    }
    for (size_t row = 0; row < count; row++) {
        const Element *factors = sender->factors[numbers[row]];
        for (size_t source = 0; source < found; source++)
            sender->matrix[row * found + source] = factors[sender->terms[source]];
        sender->symbols[first + row] = targets[row] = sender->sums + (first + row) * SYMBOL_STRIDE;
    }
    memset(targets[0], 0, count * SYMBOL_STRIDE);
    combine(sender->field, targets, count, sender->sources, found, sender->matrix, SYMBOL_STRIDE);
}

/* Computes the symbols at the places from `first` up to `end`. */
static void sum_places(Sender *sender, size_t first, size_t end)
{
    const Combination *combinations = sender->stage->combinations;
    const uint32_t *numbers = sender->slot.combinations;

    while (first < end) {
        size_t count = 1;
        while (first + count < end && count < BATCH
               && same_inputs(&combinations[numbers[first]], &combinations[numbers[first + count]]))
            count++;
        sum_batch(sender, first, count);
        first += count;
    }
}

/* Makes all of the slot's symbols. `message` is its rows, or NULL to have sums in their places. */
static void make_symbols(Sender *sender, const uint8_t *message)
{
    const Slot *slot = &sender->slot;

    if (!message) {
        sum_places(sender, 0, slot->symbols);
        return;
    }
    sum_places(sender, 0, slot->own_place);
    for (size_t symbol = 0; symbol < MESSAGE_SYMBOLS; symbol++)
        sender->symbols[slot->own_place + symbol] = message + symbol * SYMBOL_STRIDE;
    sum_places(sender, slot->own_place + MESSAGE_SYMBOLS, slot->symbols);
}

/* The slot's packet number `index`: its symbols, `header_bits` of the `header`, and zeros. */
static streamcode_packet make_packet(Sender *sender, size_t index, int own, const uint8_t *header,
                                     size_t header_bits)
{
    const Stage *stage = sender->stage;
    uint8_t *bytes = sender->packets + index * STREAMCODE_MAX_PACKET_BYTES;
    size_t filled = (header_start(stage) + header_bits + 7) / 8;
    streamcode_packet packet;

    packet.length = packet_length(stage, own);
    if (SEPARATE_PACKETS && WIRE_IS_ROW && !header_bits && packet.length == filled) {
        packet.bytes = sender->symbols[index]; /* a bare symbol needs no copy */
        return packet;
    }
    for (size_t symbol = 0; symbol < symbols_in_packet(stage); symbol++)
        pack_symbol(bytes, symbol, sender->symbols[index + symbol]);
    if (header_bits)
        append_bits(bytes, header_start(stage), header, header_bits);
    memset(bytes + filled, 0, packet.length - filled);
    packet.bytes = bytes;
    return packet;
}
